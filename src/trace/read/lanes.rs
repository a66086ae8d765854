//! Tests and conversions of many bytes at once, so that no branch depends on the length of a number.

/// The bytes that a mask covers.
pub(super) const BLOCK: usize = 64;

/// A bit for each of the first `N` bytes, a multiple of 16, that lies in `low..=high`.
#[inline(always)]
pub(super) fn between<const N: usize>(bytes: &[u8], low: u8, high: u8) -> u64 {
    let sixteens = bytes[..N].as_chunks().0.iter();
    sixteens.rev().fold(0, |mask, sixteen| mask << 16 | u64::from(native::between(sixteen, low, high)))
}

/// A bit for each of the first `N` bytes that is `byte`.
#[inline(always)]
pub(super) fn equal<const N: usize>(bytes: &[u8], byte: u8) -> u64 {
    between::<N>(bytes, byte, byte)
}

/// The lowest `count` bits.
#[inline(always)]
pub(super) fn below(count: u32) -> u64 {
    !u64::MAX.unbounded_shl(count)
}

/// The value and length of the hexadecimal digits, if any, that start the first 16 bytes.
#[inline(always)]
pub(super) fn hex(bytes: &[u8]) -> Option<(u64, usize)> {
    let sixteen = bytes.first_chunk()?;
    let digits = native::between(sixteen, b'0', b'9')
        | native::between(sixteen, b'a', b'f')
        | native::between(sixteen, b'A', b'F');
    let length = (!u32::from(digits)).trailing_zeros();
    (length > 0).then(|| (native::nibbles(sixteen) >> (64 - 4 * length), length as usize))
}

/// The value of the first `count` of eight bytes, which are 1 to 8 digits, by adding neighbours three times.
#[inline(always)]
pub(super) fn decimal(bytes: &[u8], count: usize) -> u64 {
    let word = u64::from_le_bytes(*bytes.first_chunk().expect("eight bytes")) << (64 - 8 * count);
    let word = (word & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(10 << 8 | 1) >> 8;
    let word = (word & 0x00ff_00ff_00ff_00ff).wrapping_mul(100 << 16 | 1) >> 16;
    (word & 0x0000_ffff_0000_ffff).wrapping_mul(10_000 << 32 | 1) >> 32
}

#[cfg(not(target_arch = "x86_64"))]
use portable as native;

#[cfg(any(test, not(target_arch = "x86_64")))]
mod portable {
    #[inline(always)]
    pub(super) fn between(bytes: &[u8; 16], low: u8, high: u8) -> u16 {
        let flags = bytes.map(|byte| u8::from(byte.wrapping_sub(low) <= high - low));
        // The product gathers the low bit of each of eight bytes in its top byte.
        let gather = |flags: [u8; 8]| (u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        u16::from_le_bytes(std::array::from_fn(|half| gather(flags.as_chunks().0[half])))
    }

    /// Four bits for each byte, the first highest: its value if it is a hexadecimal digit.
    #[inline(always)]
    pub(super) fn nibbles(bytes: &[u8; 16]) -> u64 {
        let values = bytes.map(|byte| byte.wrapping_add(if byte as i8 > b'9' as i8 { 9 } else { 0 }) & 15);
        u64::from_be_bytes(std::array::from_fn(|pair| values[2 * pair] << 4 | values[2 * pair + 1]))
    }
}

/// The same functions in SSE2, with which lines of addresses are read about twice as fast.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod native {
    use std::arch::x86_64::*;

    #[inline(always)]
    pub(super) fn between(bytes: &[u8; 16], low: u8, high: u8) -> u16 {
        // SAFETY: every x86-64 has SSE2, and the load reads the 16 bytes of the array.
        unsafe {
            let offsets = _mm_sub_epi8(_mm_loadu_si128(bytes.as_ptr().cast()), _mm_set1_epi8(low as i8));
            let clamped = _mm_min_epu8(offsets, _mm_set1_epi8((high - low) as i8));
            _mm_movemask_epi8(_mm_cmpeq_epi8(offsets, clamped)) as u16
        }
    }

    #[inline(always)]
    pub(super) fn nibbles(bytes: &[u8; 16]) -> u64 {
        // SAFETY: every x86-64 has SSE2, and the load reads the 16 bytes of the array.
        unsafe {
            let bytes = _mm_loadu_si128(bytes.as_ptr().cast());
            let nines = _mm_and_si128(_mm_cmpgt_epi8(bytes, _mm_set1_epi8(b'9' as i8)), _mm_set1_epi8(9));
            let values = _mm_and_si128(_mm_add_epi8(bytes, nines), _mm_set1_epi8(15));
            let pairs = _mm_srli_epi16(_mm_or_si128(_mm_slli_epi16(values, 12), values), 8);
            (_mm_cvtsi128_si64(_mm_packus_epi16(pairs, pairs)) as u64).swap_bytes()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_processor_gets_the_same_answers() {
        for first in 0..=u8::MAX {
            let bytes: [u8; 16] = std::array::from_fn(|lane| first.wrapping_add(7 * lane as u8));
            assert_eq!(native::nibbles(&bytes), portable::nibbles(&bytes));
            for (low, high) in [(b'0', b'9'), (b'\n', b'\n'), (0, b'#')] {
                assert_eq!(native::between(&bytes, low, high), portable::between(&bytes, low, high));
            }
        }
    }
}
