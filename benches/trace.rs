//! Reading, generating and profiling traces, from memory and on one thread: `cargo bench --bench trace`.

use std::io::Cursor;
use std::sync::Arc;

use divan::Bencher;
use divan::counter::{BytesCount, ItemsCount};
use pagesim::trace::{Generator, Pattern, Profile, Reference, ReferenceList, Source, TraceFile};

const REFERENCES: u64 = 2_000_000;
const PATTERNS: [&str; 4] = ["two-stack", "zipf", "uniform", "million-page-stack"];
/// A format, and perhaps a manner of writing it.
const FORMS: [&str; 10] =
    ["pages", "pages, named", "addr", "lackey", "din", "pin", "csv", "csv, quoted", "champsim", "oracle-general"];

fn main() {
    divan::main();
}

fn generator(name: &str) -> Generator {
    let pattern = match name {
        "two-stack" => Pattern::preset(3),
        "zipf" => Pattern::zipf(1_000_000, 1.0),
        "uniform" => Pattern::uniform(1_000_000),
        _ => Pattern::lru_bands(&[(1_000_000, 1.0)]),
    };
    pattern.and_then(|pattern| Generator::new(&pattern, 0.2, 1)).expect("the pattern is valid").limit(REFERENCES)
}

fn drain(mut source: impl Source, mut visit: impl FnMut(&[Reference])) {
    let mut batch = vec![Reference::default()];
    while !batch.is_empty() {
        source.next_batch(&mut batch).expect("the source is sound");
        visit(divan::black_box(&batch));
    }
}

fn encode(form: &str, reference: Reference) -> Vec<u8> {
    let (page, kind) = (reference.page.0, usize::from(reference.is_write()));
    let (address, letter) = (page * 4096 + 8, ["R", "W"][kind]);
    match form {
        "pages" => format!("{page}\n").into(),
        "addr" => format!("{address:08x} {letter}\n").into(),
        "lackey" => format!(" {} {address:08x},8\n", ["L", "S"][kind]).into(),
        "din" => format!("{kind} {address:x}\n").into(),
        "pin" => format!("0x400a10: {letter} {address:#x}\n").into(),
        "csv" => format!("{page},{letter}\n").into(),
        "csv, quoted" => format!("{page},\"{letter}\"\n").into(),
        "pages, named" => format!("key{page}\n").into(),
        "champsim" => [0x40_0000, 0, 0, 0, address, 0, 0, 0].map(u64::to_le_bytes).concat(),
        _ => [&[0; 4][..], &page.to_le_bytes(), &[1, 0, 0, 0], &[0xff; 8]].concat(),
    }
}

#[divan::bench(args = FORMS, sample_count = 9)]
fn read(bencher: Bencher, form: &str) {
    let format = form.split_once(',').map_or(form, |(format, _)| format);
    let mut bytes = Vec::from(if format == "csv" { "page,access\n" } else { "" });
    drain(generator("zipf"), |batch| bytes.extend(batch.iter().flat_map(|&reference| encode(form, reference))));
    bytes.extend(if format == "pin" { "#eof\n" } else { "" }.bytes());
    let bytes: Arc<[u8]> = bytes.into();
    let file = TraceFile::new("bench").format(format.parse().expect("the format exists"));
    let open = || file.read_from(Cursor::new(Arc::clone(&bytes))).expect("the trace is sound");
    bencher.counter(BytesCount::new(bytes.len())).counter(ItemsCount::new(REFERENCES)).bench(|| drain(open(), |_| ()));
}

#[divan::bench(args = PATTERNS, sample_count = 5)]
fn generate(bencher: Bencher, pattern: &str) {
    let generator = generator(pattern);
    bencher.counter(ItemsCount::new(REFERENCES)).bench(|| drain(generator.clone(), |_| ()));
}

#[divan::bench(args = PATTERNS, sample_count = 5)]
fn lru_curve(bencher: Bencher, pattern: &str) {
    let mut references = Vec::new();
    drain(generator(pattern), |batch| references.extend_from_slice(batch));
    let trace = ReferenceList::new(references);
    bencher.counter(ItemsCount::new(REFERENCES)).bench(|| Profile::new(trace.clone()));
}
