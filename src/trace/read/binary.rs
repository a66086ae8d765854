//! The formats of fixed-size little-endian records.

use super::PageSize;
use crate::trace::{Access, Reference, TraceFormat};

const CHAMPSIM: usize = 64;
const ORACLE_GENERAL: usize = 24;

/// The offset of each address in a ChampSim record, in the order of the references.
const CHAMPSIM_FIELDS: [(usize, Access); 7] = {
    use Access::{Fetch, Read, Write};
    [(0, Fetch), (32, Read), (40, Read), (48, Read), (56, Read), (16, Write), (24, Write)]
};

#[derive(Clone, Copy)]
pub(super) enum Records {
    Champsim(PageSize),
    OracleGeneral,
}

#[inline(always)]
fn word<const N: usize>(record: &[u8; N], at: usize) -> u64 {
    u64::from_le_bytes(*record[at..].first_chunk().expect("the field is within its record"))
}

impl Records {
    pub(super) fn size(self) -> usize {
        match self {
            Self::Champsim(_) => CHAMPSIM,
            Self::OracleGeneral => ORACLE_GENERAL,
        }
    }

    /// Reads whole records until `bytes` end or `batch` has `wanted` references, and returns the bytes used.
    pub(super) fn read(self, bytes: &[u8], batch: &mut Vec<Reference>, wanted: usize) -> usize {
        let Self::Champsim(page_size) = self else {
            let records = bytes.as_chunks::<ORACLE_GENERAL>().0;
            let records = &records[..records.len().min(wanted - batch.len())];
            batch.extend(records.iter().map(|record| Reference::read(word(record, 4))));
            return size_of_val(records);
        };
        // A record has up to seven references. Each is stored and then kept or not, since which are in use follows no
        // pattern that a branch could learn.
        let records = bytes.as_chunks::<CHAMPSIM>().0;
        let records = &records[..records.len().min((wanted - batch.len()).div_ceil(7))];
        let mut length = batch.len();
        batch.resize(length + 7 * records.len(), Reference::default());
        let references = &mut batch[..];
        for record in records {
            for (at, access) in CHAMPSIM_FIELDS {
                let address = word(record, at);
                references[length] = Reference { page: page_size.page(address), access };
                length += usize::from(address != 0);
            }
        }
        batch.truncate(length);
        size_of_val(records)
    }
}

/// The binary formats whose fields make sense in the first records. Neither has a signature.
pub(super) fn plausible(head: &[u8]) -> Vec<TraceFormat> {
    let oracle = head.as_chunks::<ORACLE_GENERAL>().0;
    let is_oracle = oracle.iter().all(|record| matches!(word(record, 16) as i64, -2..0x100_0000_0000 | i64::MAX))
        && oracle.is_sorted_by_key(|record| word(record, 0) as u32)
        && oracle.iter().any(|record| word(record, 12) as u32 != 0);
    // A file of a few records can fit both, and then these fields decide.
    let is_exact = |(index, record): (usize, &[u8; ORACLE_GENERAL])| {
        word(record, 12) as u32 != 0 && word(record, 16) > index as u64
    };
    if is_oracle && oracle.iter().enumerate().all(is_exact) {
        return vec![TraceFormat::OracleGeneral];
    }
    let champsim = head.as_chunks::<CHAMPSIM>().0;
    // Bytes 8 and 9 say whether the instruction is a branch and whether it is taken.
    let is_champsim = !champsim.is_empty()
        && champsim.iter().all(|record| record[8] <= 1 && record[9] <= 1 && *record != [0; CHAMPSIM]);
    let formats = [(TraceFormat::OracleGeneral, is_oracle), (TraceFormat::Champsim, is_champsim)];
    formats.into_iter().filter(|(_, fits)| *fits).map(|(format, _)| format).collect()
}
