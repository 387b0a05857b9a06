//! The flags of a spec, from the engine's descriptions of its options.

use std::marker::PhantomData;

use clap::builder::{PathBufValueParser, PossibleValue, PossibleValuesParser, TypedValueParser, ValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command};
use myria_engine::Result;
use myria_engine::spec::from_fields;
use myria_engine::spec::options::{Count, Described, Description, Form, FrontEnd, Kind, Named, flag};
use serde_json::{Map, Value};

/// What was given of the options of a `T`.
#[derive(Debug)]
pub(crate) struct Options<T> {
    pub(crate) fields: Map<String, Value>,
    spec: PhantomData<T>,
}

impl<T: Described> Options<T> {
    pub(crate) fn spec(&self) -> Result<T> {
        from_fields(self.fields.clone())
    }

    fn offered() -> impl Iterator<Item = &'static Description> {
        T::descriptions().iter().filter(|option| option.is_for(FrontEnd::Program))
    }
}

impl<T: Described> clap::Args for Options<T> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::offered().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: Described> clap::FromArgMatches for Options<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let field = |option: &Description| Some((option.name.clone(), given(option, matches)?));
        Ok(Self { fields: Self::offered().filter_map(field).collect(), spec: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.fields.extend(Self::from_arg_matches(matches)?.fields);
        Ok(())
    }
}

fn given(option: &Description, matches: &ArgMatches) -> Option<Value> {
    let name = &option.name;
    match option.form {
        Form { kind: Kind::Flag, .. } => matches.get_flag(name).then_some(Value::Bool(true)),
        Form { kind: Kind::Column, count: Count::List } => {
            Some(matches.get_many::<Value>(name)?.filter_map(Value::as_array).flatten().cloned().collect())
        }
        Form { count: Count::List | Count::Repeated, .. } => {
            Some(matches.get_many::<Value>(name)?.cloned().collect())
        }
        _ => matches.get_one(name).cloned(),
    }
}

fn argument(option: &'static Description) -> Arg {
    let plain = Arg::new(&option.name).aliases(&option.aliases).help_heading(option.heading.as_deref());
    let named = match option.name.parse::<char>() {
        Ok(letter) => plain.short(letter),
        Err(_) => plain.long(option.name.replace('_', "-")),
    };
    let short_help = help(option);
    let mut argument = named.help(&short_help);
    if let Some(details) = &option.details {
        argument = argument.long_help(format!("{short_help}\n\n{}", details.spelled(flag)));
    }
    if option.form.kind == Kind::Flag {
        return argument.action(ArgAction::SetTrue);
    }
    with_value(argument.value_name(&option.placeholder), &option.form)
}

fn help(option: &Description) -> String {
    let sentences = option.help.spelled(flag);
    let text = sentences.trim_end_matches('.');
    match &option.default_help {
        Some(default) => format!("{text} [default: {}]", default.spelled(flag)),
        None => text.into(),
    }
}

fn with_value(argument: Arg, form: &'static Form) -> Arg {
    let parsed = argument.value_parser(parser(form));
    let counted = match form.count {
        // The engine cuts a list of columns, as an expression may have commas.
        Count::List if form.kind == Kind::Column => parsed.action(ArgAction::Append),
        Count::List => parsed.action(ArgAction::Append).value_delimiter(','),
        Count::Repeated => parsed.action(ArgAction::Append),
        Count::One | Count::Fixed { .. } => parsed,
    };
    match form.kind {
        Kind::Switch => counted.num_args(0..=1).require_equals(true).default_missing_value("true"),
        Kind::Whole { .. } | Kind::Id => counted.allow_negative_numbers(true),
        Kind::Path | Kind::Choice(_) | Kind::YesOrNo | Kind::Scale | Kind::ColourMap | Kind::Colour => {
            counted
        }
        // A name, a title or a list of numbers may start with a minus.
        _ => counted.allow_hyphen_values(true),
    }
}

fn parser(form: &'static Form) -> ValueParser {
    let possible = |named: &Named| PossibleValue::new(&named.name).help(&named.meaning);
    match &form.kind {
        Kind::Choice(names) => PossibleValuesParser::new(names.iter().map(possible)).map(Value::from).into(),
        Kind::Path => PathBufValueParser::new().map(|path| Form::path(&path)).into(),
        Kind::Column if form.count == Count::List => ValueParser::new(move |text: &str| form.parse(text)),
        _ => ValueParser::new(move |text: &str| form.parse_item(text)),
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, FromArgMatches};
    use myria_engine::spec::Setting;
    use myria_engine::spec::options::command_line;
    use myria_engine::{FieldSpec, HeatmapSpec, InsituSpec, PcpSpec, Reading, Spec, SplatSpec, TreesSpec};

    use super::*;

    fn parsed<T: Described + Into<Spec>>(flags: &str) -> (Reading, Spec) {
        let command = Options::<T>::augment_args(Options::<Reading>::augment_args(Command::new("myria")));
        let words = flags.split(' ').map(|word| word.trim_matches('\''));
        let matches = command.no_binary_name(true).try_get_matches_from(words).unwrap();
        let reading = Options::<Reading>::from_arg_matches(&matches).unwrap();
        let own = Options::<T>::from_arg_matches(&matches).unwrap();
        (reading.spec().unwrap(), own.spec().unwrap().into())
    }

    fn assert_is<T: Described + Into<Spec>>(flags: &str, reading: Reading, spec: T) {
        let expected = (reading, spec.into());
        assert_eq!(parsed::<T>(flags), expected);
        let line = command_line(&["-a".into()], &expected.0, &expected.1);
        assert_eq!(parsed::<T>(line.split_once(" ./-a ").unwrap().1), expected, "{line}");
    }

    #[test]
    fn flags_give_the_spec_that_setters_do_and_its_command_line_gives_it_again() {
        let setting = |text: &str| text.parse().unwrap();
        assert_is(
            "--header no --missing -99,x --order k=b,a -x -a --geo --view 1,2,3,4 --size 30X20 --bandwidth 0.5,2 --brush a=1:2 --brush b=3 --color-range -1:5",
            Reading::default().header(false).missing(["-99", "x"]).order([setting("k=b,a")]),
            HeatmapSpec::default()
                .x("-a")
                .geo(true)
                .view(["1", "2", "3", "4"])
                .size([30, 20])
                .bandwidth([0.5, 2.0])
                .brush([setting("a=1:2"), setting("b=3")])
                .colour_range([-1.0, 5.0]),
        );
        assert_is(
            "--axes a,b --axes c --group g --member x,y:#ff0000 --member z --rare 2e6",
            Reading::default(),
            PcpSpec::default().axes(["a", "b", "c"]).group("g").member(["x,y:#ff0000", "z"]).rare(2_000_000),
        );
        assert_is(
            "--where a>1 --where min(a,b)<0 --define c=b==1 --axes hypot(a,b),c --range a>=1=0:2",
            Reading::default().r#where(["a>1", "min(a,b)<0"]).define([setting("c=b==1")]),
            PcpSpec::default().axes(["hypot(a,b)", "c"]).range([Setting::new("a>=1", "0:2")]),
        );
        assert_is(
            "--type 0,1 --box 1,2,3 --slab 0:10 --orbit -5,20 --highlight ids.txt",
            Reading::default(),
            SplatSpec::default()
                .types([0, 1])
                .periodic_box([1.0, 2.0, 3.0])
                .slab([0.0, 10.0])
                .orbit([-5.0, 20.0])
                .highlight("ids.txt"),
        );
        assert_is(
            "--log-x=false --log-y --iso -1,2e30",
            Reading::default(),
            FieldSpec::default().log_x(false).log_y(true).iso([-1.0, 2e30]),
        );
        assert_is(
            "--block 3x4 -n 1_000 --var w --title t",
            Reading::default(),
            InsituSpec::default().block([1, 3, 4]).n(1000).var("w").title("t"),
        );
        assert_is(
            "--halo 9007199254740993,2",
            Reading::default(),
            TreesSpec::default().halo([(1 << 53) + 1, 2]),
        );
    }

    #[test]
    fn the_flags_of_the_specs_and_of_the_commands_do_not_clash() {
        <crate::Program as clap::CommandFactory>::command().debug_assert();
    }
}
