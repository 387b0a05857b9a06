//! Real jobs under `mpirun`.

use crate::support::{Folder, PROGRAM};

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_stops_under_mpirun() {
    let output = Folder::new()
        .command(PROGRAM, "demo")
        .envs([("OMPI_COMM_WORLD_SIZE", "4"), ("OMPI_COMM_WORLD_RANK", "0")])
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("--features mpi")
    );
}

#[test]
fn tasks_of_srun_that_cannot_reach_each_other_are_refused_unless_they_are_meant_apart() {
    let folder = Folder::new().with("t.csv", "x,y\n1,2\n");
    let run = |line: &str, more: &[(&str, &str)]| {
        folder
            .command(PROGRAM, line)
            .envs([("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")])
            .envs(more.iter().copied())
            .output()
            .unwrap()
    };
    let refused = run("info t.csv", &[]);
    assert!(!refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("--mpi to off"));
    assert!(run("info t.csv --mpi off", &[("PMIX_RANK", "0")]).status.success());
    assert!(run("info t.csv", &[("SLURM_PTY_PORT", "4000")]).status.success());
    assert!(run("info t.csv", &[("SLURM_STEP_NUM_TASKS", "1"), ("PMIX_RANK", "0")]).status.success());
}

#[cfg(feature = "mpi")]
mod jobs {
    use super::*;
    use crate::support::parsed;

    fn cloud() -> Folder {
        let folder = Folder::new().with("ids.txt", (1..300).map(|id| format!("{id}\n")).collect::<String>());
        folder.json("sample cosmology -n 4096 -o run");
        folder.with("path.csv", "x,y,z,height,right,up\n5,5,5,30,0,0\n20,9,1,20,40,30\n")
    }

    #[test]
    #[ignore = "needs MPI"]
    fn any_number_of_ranks_gives_the_one_rank_result() {
        let folder = cloud();
        folder.json("sample points -n 30000 -o p.parquet");
        for (ranks, schedule) in
            [(1, "auto"), (2, "direct"), (3, "binary"), (5, "2-3"), (8, "radix-k"), (13, "radix-3")]
        {
            folder.same_on(
                ranks,
                &format!("splat run/snapshot_007 --size 97x61 --neighbours 8 --composite {schedule}"),
                1e-6,
            );
            folder.same_on(
                ranks,
                &format!("heatmap p.parquet --size 97x61 --sigma 0 --composite {schedule}"),
                0.0,
            );
        }
    }

    #[test]
    #[ignore = "needs MPI"]
    fn every_way_to_splat_is_split() {
        let folder = cloud();
        folder.json("convert run/snapshot_007 -o run.myria");
        for options in [
            "run/snapshot_007 --mean speed --box 0",
            "run/snapshot_007 --highlight ids.txt --radius 1",
            "run/snapshot_007 --method grid --box 0 --cells 20",
            "run.myria --orbit 20,30",
        ] {
            folder.same_on(3, &format!("splat {options} --size 64x64"), 1e-6);
        }
        let line = "splat run/snapshot_007 --size 64x64 --lod 0.2 --raw raw.npy --json";
        let report = parsed(folder.on_ranks(3, line));
        assert!((folder.npy::<f64>("raw.npy").sum() / report["mass"].as_f64().unwrap() - 1.0).abs() < 1e-4);
        let report = parsed(folder.on_ranks(3, &format!("{line} --method discs")));
        assert!(report["rows"] == 4096 && report["drawn"].as_u64().unwrap().abs_diff(819) < 4, "{report}");
    }

    #[test]
    #[ignore = "needs MPI"]
    fn halos_and_a_converted_file_are_those_of_one_rank() {
        let folder = cloud();
        let halos = "halos run/snapshot_005 run/snapshot_006 run/snapshot_007 --min 5 --json -o";
        parsed(folder.command(PROGRAM, &format!("{halos} one.csv")).output().unwrap());
        parsed(folder.on_ranks(5, &format!("{halos} many.csv")));
        for ending in ["csv", "links.csv", "members.parquet"] {
            let [one, many] = ["one", "many"]
                .map(|name| myria_formats::Table::open(folder.path(&format!("{name}.{ending}"))).unwrap());
            let [one, many] = [one, many].map(|table| {
                format!(
                    "{:?}",
                    table
                        .fields()
                        .iter()
                        .fold(table.scan(), |scan, field| scan.column(field.name()))
                        .read()
                        .unwrap()
                        .columns()
                )
            });
            assert!(one == many && one.len() > 1000, "{ending}");
        }
        parsed(folder.on_ranks(3, "convert run/snapshot_007 -o run.myria --json"));
        let [converted, plain] =
            ["run.myria", "run/snapshot_007"].map(|file| folder.raw(&format!("splat {file} --size 64x64")).1);
        crate::support::assert_close(&converted, &plain, 1e-5);
        folder.same_on(4, "splat run.myria --size 64x64 --lod 0.1", 1e-6);
    }

    #[test]
    #[ignore = "needs MPI"]
    fn a_farm_of_different_jobs_is_refused_unless_mpi_is_off() {
        let folder = Folder::new().with("a.csv", "x,y\n1,2\n").with("b.csv", "x,y\n3,4\n");
        for (other, words) in [
            ("heatmap b.csv -o a.png", "b.csv on rank 1"),
            ("heatmap a.csv -o a.png --sigma 3", "--sigma"),
            ("heatmap a.csv -o b.png", "--output"),
        ] {
            let output = folder.launch(&[(1, "heatmap a.csv -o a.png"), (1, other)]).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                !output.status.success() && said.contains(words) && !folder.path("a.png").exists(),
                "{said}"
            );
        }
        let apart = folder
            .launch(&[(1, "heatmap a.csv -o a.png --mpi off"), (1, "heatmap b.csv -o b.png --mpi=off")])
            .output()
            .unwrap();
        assert!(apart.status.success() && folder.png("a.png") != folder.png("b.png"));
    }

    #[test]
    #[ignore = "needs MPI and pkill"]
    fn a_rank_that_is_killed_ends_the_job_with_no_output_replaced() {
        let folder = Folder::new().with("kept.myria", "earlier");
        folder.json("sample cosmology -n 262144 -o run");
        let mark = format!("--memory {}", 40_000_000 + std::process::id());
        let line = "convert run/snapshot_007 -o kept.myria";
        let mut job = folder
            .launch(&[(2, line), (1, &format!("{line} {mark}"))])
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        let has_draft = || {
            folder
                .path("")
                .read_dir()
                .unwrap()
                .any(|entry| entry.unwrap().file_name().to_string_lossy().starts_with(".myria-"))
        };
        while !has_draft() {
            assert!(job.try_wait().unwrap().is_none());
            std::thread::yield_now();
        }
        let killed = std::process::Command::new("pkill")
            .args(["-KILL", "-f", &format!("^{PROGRAM} .*{mark}")])
            .status()
            .unwrap();
        assert!(killed.success() && !job.wait().unwrap().success());
        assert_eq!(std::fs::read(folder.path("kept.myria")).unwrap(), b"earlier");
    }

    #[test]
    #[ignore = "needs MPI"]
    fn discs_show_no_seam() {
        let folder = cloud();
        let discs = "splat run/snapshot_007 --method discs --mean speed --opacity 0.6 --size 80x80 --bare";
        for camera in ["", "--axis x --radius 0", "--orbit 35,25 --box 0", "--perspective 80 --eye 9,14,11"] {
            let (_, expected) = folder.raw(&format!("{discs} {camera}"));
            folder.same_on(5, &format!("{discs} {camera}"), 1e-6);
            assert!(
                expected.sum() > 100.0
                    && (folder.npy::<f64>("raw.npy") - expected).iter().all(|error| error.abs() < 1e-5),
                "{camera}"
            );
        }
        folder.json(&format!("{discs} --path path.csv --frame-count 3 --frames one"));
        parsed(folder.on_ranks(3, &format!("{discs} --path path.csv --frame-count 3 --frames many --json")));
        let [one, many] = ["one", "many"].map(|name| folder.png(&format!("{name}/frame_00001.png")).1);
        assert!(one.as_flattened().iter().zip(many.as_flattened()).all(|(a, b)| a.abs_diff(*b) <= 1));
    }

    #[test]
    #[ignore = "needs MPI"]
    fn tables_split_by_record_and_agree_on_categories() {
        let row = |row: usize| {
            format!(
                "{},{},\"a\n1,2,\"\"b\n\",{}\n",
                row % 89,
                if row % 500 == 499 { "oops".into() } else { (row % 71).to_string() },
                ["a", "b"][(row / 100) % 2]
            )
        };
        let folder = Folder::new()
            .with("t.csv", format!("x,y,note,kind\n{}", (0..3000).map(row).collect::<String>()))
            .with("trace.csv", "0,90,0,70\n9,30,9,20\n");
        for options in [
            "--category kind",
            "--weight x --statistic mean",
            "--weight x --statistic max --sigma 0",
            "--trace trace.csv --bandwidth scott",
        ] {
            folder.same_on(3, &format!("heatmap t.csv --size 50x40 {options}"), 1e-12);
        }
        let (line, said) =
            ("heatmap t.csv --geo --zoom 0:2 --json --tiles", |output: &std::process::Output| {
                String::from_utf8_lossy(&output.stderr).into_owned()
            });
        let (one, many) = (
            folder.command(PROGRAM, &format!("{line} one")).output().unwrap(),
            folder.on_ranks(3, &format!("{line} many")),
        );
        assert!(said(&one).contains("oops") && said(&one) == said(&many), "{}", said(&many));
        assert_eq!(folder.png("one/2/2/1.png"), folder.png("many/2/2/1.png"));
    }

    #[test]
    #[ignore = "needs MPI"]
    fn ranks_without_rows_work() {
        let folder = Folder::new().with("t.csv", "x,y,z\n1,2,3\n2,1,0\nnan,1,1\n3,3,3\n");
        for line in
            ["splat t.csv --size 7x5", "splat t.csv --size 1x1 --method discs", "heatmap t.csv --size 7x5"]
        {
            folder.same_on(4, line, 1e-6);
        }
    }

    #[test]
    #[ignore = "needs MPI"]
    fn an_error_on_one_rank_ends_all_with_one_message() {
        let rows = "{\"x\":1,\"y\":2}\n".repeat(30_000);
        let folder =
            Folder::new().with("t.jsonl", format!("{rows}{{\"x\":1,\"y\" 2}}\n{}", &rows[..140_000]));
        for (line, code, words) in [
            ("heatmap t.jsonl", 1, "line 30001"),
            ("heatmap --wrong", 2, "--wrong"),
            ("heatmap -", 2, "pipe"),
        ] {
            let output = folder.on_ranks(5, line);
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                output.status.code() == Some(code)
                    && said.matches("error: ").count() == 1
                    && said.contains(words),
                "{said}"
            );
        }
        assert!(!folder.path("heatmap.png").exists());
    }

    #[test]
    #[ignore = "needs MPI and the real files"]
    fn real_snapshots_are_split() {
        let folder = Folder::new();
        for file in [
            "genericio/m000.full.mpicosmo.50",
            "genericio/derived/lcdm_z0_parts.gio",
            "gadget/test_g2_snap.1",
            "gadget-hdf5/lcdm_gas_series/snapshot_004.hdf5 --type 0",
            "cosmo/derived/m000.cosmo64 --radius 2",
        ] {
            folder.same_on(7, &format!("splat @{file} --size 128x128"), 1e-6);
        }
        folder.same_on(7, "heatmap @tables/earthquakes-23k.csv --geo --weight Magnitude", 1e-12);
    }

    #[test]
    #[ignore = "needs MPI and a wgpu adapter"]
    #[cfg(feature = "gpu")]
    fn ranks_draw_on_the_gpu() {
        let folder = cloud();
        folder.same_on(2, "splat run/snapshot_007 --size 64x64 --backend gpu", 1e-4);
        folder.same_on(
            3,
            "splat run/snapshot_007 --size 64x64 --backend gpu --method discs --mean speed --orbit 30,20",
            1e-5,
        );
    }
}
