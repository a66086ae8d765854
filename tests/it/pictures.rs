//! `--plot` and `--report`, as a user meets them.

use std::fs;
use std::process::Output;

use tempfile::TempDir;

const TITLE: &str = "<script>alert(\"x\")</script> & $a^2$ 頁";
const NAMES: [&str; 3] = ["<b>'cpu'</b>", "=1+1,\"x\"", "磁気 قرص"];

const SCENARIO: &str = r#"
title = "<script>alert(\"x\")</script> & $a^2$ 頁"

[stations]
"<b>'cpu'</b>" = {}
"=1+1,\"x\"" = {}
"磁気 قرص" = {}

[memory."</svg>"]
capacity = 2
swap = { station = "磁気 قرص", time = 0.1 }

[classes."]]>&lt;"]
population = 4
think = 1
memory = "</svg>"
demand = { "<b>'cpu'</b>" = 0.2, "=1+1,\"x\"" = 0.1 }

[simulation]
duration = 200
"#;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("model.toml", SCENARIO);
        folder.write("pages.txt", &(0..2000).map(|n| format!("{}\n", n * n % 37 + n / 100)).collect::<String>());
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn run(&self, line: &str) -> Output {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_pagesim"));
        command.current_dir(self.0.path()).args(line.split(' ')).output().unwrap()
    }

    fn succeed(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }
}

/// The pieces of text in some XML, which must hold nothing that runs or that fetches.
fn texts(xml: &str) -> Vec<String> {
    let tree = roxmltree::Document::parse(xml).unwrap();
    for node in tree.descendants() {
        assert!(!["script", "b", "link", "img", "image"].contains(&node.tag_name().name()));
        assert!(node.attributes().all(|attribute| !["href", "src"].contains(&attribute.name())));
    }
    tree.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).map(str::to_owned).collect()
}

/// The body of a report is well-formed XML too.
fn page_texts(html: &str) -> Vec<String> {
    assert_eq!(html.matches("<script").count(), 0);
    texts(&html[html.find("<body>").unwrap()..html.rfind("</html>").unwrap()])
}

#[test]
fn every_command_draws_without_changing_its_results() {
    let folder = Folder::new();
    let cases = [
        ("run model.toml --sweep classes.\"]]>&lt;\".population=1..3", "Throughput (jobs/s)"),
        ("simulate model.toml", "waiting for memory"),
        ("solve model.toml", "Method"),
        ("replay pages.txt --policy lru,opt --frames 2,4,8", "Memory (frames)"),
        ("replay pages.txt --policy lru,opt --frames 4", "Policy"),
        ("profile pages.txt --curve ws", "Window (references)"),
        ("fit pages.txt --model vsl", "Window (references)"),
    ];
    for (line, label) in cases {
        let illustrated = folder.succeed(&format!("{line} --format json --plot a.svg --report a.html"));
        assert_eq!(illustrated, folder.succeed(&format!("{line} --format json")), "{line}");
        assert!(texts(&folder.read("a.svg")).iter().any(|text| text == label), "{line}");
        assert!(page_texts(&folder.read("a.html")).iter().any(|text| text == label), "{line}");
    }
}

#[test]
fn titles_and_names_stay_text() {
    let folder = Folder::new();
    let csv = folder.succeed("run model.toml --format csv --plot a.svg --report a.html");
    for texts in [texts(&folder.read("a.svg")), page_texts(&folder.read("a.html"))] {
        for name in NAMES.iter().chain([&TITLE]) {
            assert!(texts.iter().any(|text| text == name), "{name}: {texts:?}");
        }
    }
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let mut stations: Vec<String> = reader.records().map(|record| record.unwrap()[3].to_owned()).collect();
    stations.sort();
    stations.dedup();
    assert_eq!(stations, ["", &format!("'{}", NAMES[1]), NAMES[0], NAMES[2]]);
}

#[test]
fn control_characters_and_endless_titles_leave_the_files_well_formed() {
    let folder = Folder::new();
    folder.write("model.toml", &SCENARIO.replace('頁', &format!("\\u0001\\uFFFF{}", "long ".repeat(5000))));
    folder.succeed("solve model.toml --plot a.svg --report a.html");
    assert!(texts(&folder.read("a.svg")).iter().all(|text| text.len() < 200));
    assert!(page_texts(&folder.read("a.html"))[0].contains(r"\u{1}\u{ffff}long"));
}

#[test]
fn a_report_holds_the_run_the_model_and_what_reproduces_them() {
    let folder = Folder::new();
    let first = folder.succeed("simulate model.toml --seed 77 --set simulation.duration=150 --report a.html");
    let texts = page_texts(&folder.read("a.html"));
    let expected = [
        "Queue length during the run",
        "Multiprogramming level during the run",
        "4 terminals",
        "swaps",
        "77",
        "pagesim simulate model.toml --seed 77 --set simulation.duration=150 --report a.html",
        concat!("pagesim ", env!("CARGO_PKG_VERSION")),
    ];
    expected.iter().for_each(|line| assert!(texts.iter().any(|text| text == line), "{line}"));
    assert!(!texts.iter().any(|text| text == "points"));
    folder.write("again.toml", texts.iter().find(|text| text.contains("[stations]")).unwrap());
    assert_eq!(folder.succeed("simulate again.toml"), first);
}

#[test]
fn bad_destinations_are_refused_and_leave_nothing_behind() {
    let folder = Folder::new();
    let cases = [
        ("--plot out --report ./out", "--plot and --report would both write"),
        ("--output out --report out", "--output and --report would both write"),
        ("--series out --plot out", "--plot and --series would both write"),
        ("--series out --events out", "--events and --series would both write"),
        ("--checkpoint out --plot out", "--plot and --checkpoint would both write"),
        ("--plot -", "would both go to standard output"),
        ("--plot out --report missing/a.html", "cannot write missing/a.html"),
        ("--report model.toml", "would overwrite the input"),
        ("--plot a.png", "writes SVG, not PNG"),
    ];
    for (flags, complaint) in cases {
        let output = folder.run(&format!("simulate model.toml {flags}"));
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{flags}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(complaint), "{flags}");
        assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 2, "{flags}");
    }
}

#[test]
fn a_plot_can_go_to_standard_output() {
    let folder = Folder::new();
    assert!(texts(&folder.succeed("solve model.toml --plot - --output rows.csv")).contains(&TITLE.to_owned()));
    assert!(folder.read("rows.csv").starts_with("method,metric,"));
}

#[test]
fn with_nothing_to_plot_the_results_are_still_written() {
    let folder = Folder::new();
    folder.write(
        "idle.toml",
        "[stations]\nwait = { discipline = 'delay' }\n[classes.one]\npopulation = 1\ndemand = { wait = 1 }",
    );
    let output = folder.run("solve idle.toml --method bounds --format csv --plot a.svg --report a.html");
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("nothing to plot"));
    assert_eq!(String::from_utf8_lossy(&output.stdout), folder.succeed("solve idle.toml --method bounds --format csv"));
    assert!(
        page_texts(&folder.read("a.html")).contains(&"Results".to_owned()) && !folder.0.path().join("a.svg").exists()
    );
}
