//! Whether the coordinates of a reference system are longitudes and latitudes, in degrees from Greenwich.

use serde_json::Value;

/// For a system as PROJJSON, as WKT, as a PROJ string, or by an authority's code.
pub(crate) fn is_geographic(system: &Value) -> bool {
    let Value::String(text) = system else { return is_geographic_object(system) };
    let upper = text.trim().to_uppercase();
    if upper.starts_with('{') {
        serde_json::from_str(text).is_ok_and(|system| is_geographic_object(&system))
    } else if upper.contains('[') {
        is_geographic_wkt(&upper)
    } else if upper.contains("+PROJ=") {
        upper.split_whitespace().any(|word| ["+PROJ=LONGLAT", "+PROJ=LATLONG"].contains(&word))
    } else {
        is_geographic_name(&upper)
    }
}

fn is_geographic_object(system: &Value) -> bool {
    let axes = &system["coordinate_system"];
    let is_in_grads = axes["axis"][0]["unit"]["name"] == "grad";
    let meridian = &system["datum"]["prime_meridian"];
    let is_from_greenwich = meridian.is_null() || meridian["longitude"].as_f64() == Some(0.0);
    match system["type"].as_str() {
        Some("CompoundCRS") => is_geographic_object(&system["components"][0]),
        Some("BoundCRS") => is_geographic_object(&system["source_crs"]),
        Some("GeodeticCRS") if axes["subtype"] != "ellipsoidal" => false,
        Some("GeographicCRS" | "GeodeticCRS") => is_from_greenwich && !is_in_grads,
        // GeoJSON's older form.
        Some("name") => is_geographic(&system["properties"]["name"]),
        Some("EPSG") => is_geographic(&system["properties"]["code"].to_string().replace('"', "").into()),
        Some(_) => false,
        None => system["id"]["code"].as_u64().or(system.as_u64()).is_some_and(is_geographic_code),
    }
}

/// The horizontal part of a compound or a bound system comes first.
fn is_geographic_wkt(text: &str) -> bool {
    const WRAPPERS: [&str; 4] = ["COMPOUNDCRS", "COMPD_CS", "BOUNDCRS", "SOURCECRS"];
    let mut keywords = text.split('[').map(|before| before.rsplit(',').next().unwrap_or_default().trim());
    let is_ellipsoidal = match keywords.find(|keyword| !WRAPPERS.contains(keyword)) {
        Some("GEOGCRS" | "GEOGRAPHICCRS" | "GEOGCS") => true,
        Some("GEODCRS" | "GEODETICCRS") => text.contains("ELLIPSOIDAL"),
        _ => false,
    };
    let meridian = text.split("PRIMEM").nth(1).and_then(|rest| rest.split([',', ']']).nth(1));
    let is_from_greenwich = meridian.is_none_or(|degrees| degrees.trim().parse() == Ok(0.0));
    is_ellipsoidal && is_from_greenwich && !text.contains("DERIVINGCONVERSION") && !text.contains("\"GRAD")
}

/// For a name such as `EPSG:4326`, `EPSG:4326+5773`, `srid:4326`, a URN or a URL.
fn is_geographic_name(name: &str) -> bool {
    let horizontal = name.split(",CRS:").nth(1).unwrap_or(name).split('+').next().unwrap_or_default();
    match horizontal.rsplit([':', '/']).next().unwrap_or_default() {
        "CRS84" | "CRS84H" | "CRS83" | "CRS27" | "WGS84" | "WGS 84" => true,
        code => horizontal == "CRS:84" || code.parse().is_ok_and(is_geographic_code),
    }
}

/// Whether an EPSG code is of such a system, alone or with heights. The ranges span codes that name no system.
#[rustfmt::skip]
fn is_geographic_code(code: u64) -> bool {
    matches!(
        code,
        3819..=3821 | 3823..=3824 | 3888..=3889 | 3906 | 4001..=4025 | 4027..=4036 | 4040..=4047
        | 4052..=4055 | 4074..=4075 | 4080..=4081 | 4120..=4216 | 4218..=4327 | 4329 | 4339 | 4341 | 4343
        | 4345 | 4347 | 4349 | 4351 | 4353 | 4355 | 4357 | 4359 | 4361 | 4363 | 4365 | 4367 | 4369 | 4371
        | 4373 | 4375 | 4377 | 4379 | 4381 | 4383 | 4386 | 4388 | 4463 | 4466 | 4469..=4470 | 4472 | 4475
        | 4480 | 4482..=4483 | 4490 | 4555 | 4557..=4558 | 4600..=4646 | 4657..=4765 | 4823..=4824 | 4883
        | 4885 | 4887 | 4889 | 4891 | 4893 | 4895 | 4898 | 4900 | 4907 | 4909 | 4921 | 4923 | 4925 | 4927
        | 4929 | 4931 | 4933 | 4935 | 4937 | 4939 | 4941 | 4943 | 4945 | 4947 | 4949 | 4951 | 4953 | 4955
        | 4957 | 4959 | 4961 | 4963 | 4965 | 4967 | 4969 | 4971 | 4973 | 4975 | 4977 | 4979 | 4981 | 4983
        | 4985 | 4987 | 4989 | 4991 | 4993 | 4995 | 4997 | 4999 | 5012..=5013 | 5132 | 5228 | 5233
        | 5245..=5246 | 5251..=5252 | 5263..=5264 | 5323..=5324 | 5340 | 5342 | 5353..=5354 | 5359..=5360
        | 5364..=5365 | 5370..=5373 | 5380..=5381 | 5392..=5393 | 5451 | 5464 | 5467 | 5488..=5489
        | 5498..=5500 | 5524..=5527 | 5545..=5546 | 5560..=5561 | 5592..=5593 | 5628 | 5681 | 5830
        | 5885..=5886 | 5942 | 6134..=6135 | 6144 | 6207 | 6310..=6311 | 6318..=6319 | 6321..=6322
        | 6324..=6325 | 6349 | 6364..=6365 | 6649 | 6667..=6668 | 6696..=6700 | 6705..=6706 | 6782..=6783
        | 6881..=6883 | 6892 | 6894 | 6917 | 6979..=6980 | 6982..=6983 | 6986..=6987 | 6989..=6990
        | 7034..=7042 | 7072..=7073 | 7084..=7088 | 7133 | 7135..=7136 | 7138..=7139 | 7372..=7373 | 7404
        | 7406 | 7408..=7410 | 7414 | 7423 | 7657 | 7659 | 7661 | 7663 | 7665 | 7678 | 7680 | 7682..=7683
        | 7685..=7686 | 7797..=7798 | 7816 | 7843..=7844 | 7880..=7881 | 7885..=7886 | 7900..=7912 | 7915
        | 7917 | 7919 | 7921 | 7923 | 7925 | 7927 | 7929 | 7931 | 8085..=8086 | 8231..=8232 | 8235..=8237
        | 8239..=8240 | 8244..=8246 | 8248..=8249 | 8251..=8252 | 8254..=8255 | 8349..=8351 | 8360 | 8399
        | 8403 | 8426..=8428 | 8430..=8431 | 8449 | 8542 | 8544..=8545 | 8684..=8685 | 8694 | 8698..=8699
        | 8817..=8818 | 8860 | 8888 | 8899..=8902 | 8906..=8907 | 8916 | 8918 | 8920 | 8922 | 8924 | 8926
        | 8928 | 8930 | 8932 | 8934 | 8936 | 8938 | 8940 | 8942 | 8944 | 8946 | 8948..=8949 | 8972..=9000
        | 9002..=9003 | 9005..=9006 | 9008..=9009 | 9011..=9014 | 9016..=9019 | 9053..=9069 | 9071..=9072
        | 9074..=9075 | 9139..=9140 | 9147..=9148 | 9152..=9153 | 9183..=9184 | 9248 | 9251 | 9253 | 9267
        | 9286 | 9289..=9290 | 9293..=9294 | 9299 | 9308..=9309 | 9332..=9333 | 9364 | 9372 | 9379..=9384
        | 9403 | 9422..=9450 | 9452..=9453 | 9462..=9464 | 9469..=9470 | 9474..=9475 | 9500..=9544
        | 9546..=9547 | 9656..=9657 | 9695..=9696 | 9701..=9707 | 9723..=9739 | 9754..=9758 | 9763
        | 9776..=9779 | 9781..=9785 | 9866 | 9871 | 9883 | 9893 | 9907 | 9924 | 9939 | 9948..=9950 | 9964
        | 9969 | 9974 | 9989..=9990 | 10156..=10158 | 10175 | 10177..=10178 | 10185 | 10191 | 10196 | 10204
        | 10209 | 10214 | 10219 | 10224 | 10229 | 10237 | 10245 | 10249 | 10252 | 10256 | 10260 | 10265
        | 10268 | 10272 | 10277 | 10283..=10284 | 10293 | 10298..=10300 | 10304..=10305 | 10307
        | 10309..=10312 | 10318 | 10327..=10328 | 10345..=10346 | 10355..=10357 | 10365 | 10413..=10414
        | 10468 | 10474..=10475 | 10486..=10488 | 10507 | 10545 | 10553..=10556 | 10570..=10571
        | 10605..=10606 | 10623 | 10628 | 10651..=10659 | 10670..=10673 | 10679..=10686 | 20001 | 20033
        | 20037..=20038 | 20040..=20041 | 20043 | 20045..=20046
    )
}

#[test]
fn a_system_is_known_in_each_of_its_spellings() {
    use serde_json::json;

    let geographic = [
        json!("EPSG:4269"),
        json!("epsg:7844"),
        json!("EPSG:4326+5773"),
        json!("EPSG:9518"),
        json!("OGC:CRS84"),
        json!("srid:4326"),
        json!("urn:ogc:def:crs:EPSG::4258"),
        json!("urn:ogc:def:crs,crs:EPSG::4283,crs:EPSG::5711"),
        json!("http://www.opengis.net/def/crs/OGC/1.3/CRS84"),
        json!("+proj=longlat +datum=WGS84"),
        json!(r#"GEOGCS["NAD83",DATUM["NAD83"],PRIMEM["Greenwich",0],UNIT["degree",0.0174]]"#),
        json!(r#"COMPOUNDCRS["a, b", GEOGCRS["a",CS[ellipsoidal,2]],VERTCRS["b"]]"#),
        json!(r#"{"type": "GeographicCRS"}"#),
        json!({"type": "CompoundCRS", "components": [{"type": "GeographicCRS"}, {"type": "VerticalCRS"}]}),
        json!({"type": "BoundCRS", "source_crs": {"type": "GeographicCRS"}}),
        json!({"type": "name", "properties": {"name": "EPSG:4283"}}),
    ];
    let others = [
        json!(null),
        json!("srid:0"),
        json!("EPSG:3857"),
        json!("EPSG:4978"),
        json!("EPSG:4807"),
        json!("EPSG:7405"),
        json!("EPSG:24326"),
        json!("+proj=utm +zone=33"),
        json!(r#"PROJCRS["UTM",BASEGEOGCRS["WGS 84",ID["EPSG",4326]]]"#),
        json!(r#"COMPD_CS["a + b",PROJCS["a",GEOGCS["c"]],VERT_CS["b"]]"#),
        json!(r#"GEOGCS["Ferro",PRIMEM["Ferro",-17.67]]"#),
        json!({"type": "CompoundCRS", "components": [{"type": "ProjectedCRS"}]}),
        json!({"type": "GeodeticCRS", "coordinate_system": {"subtype": "Cartesian"}}),
    ];
    geographic.iter().for_each(|system| assert!(is_geographic(system), "{system}"));
    others.iter().for_each(|system| assert!(!is_geographic(system), "{system}"));
}
