//! The partition of a key. Buffered producers work it out for themselves, so the broker must agree with them.

pub(super) fn partition_of(key: &str, partitions: i64) -> i64 {
    (i64::from(lookup3(key.as_bytes()) as i16) % partitions).abs()
}

/// Bob Jenkins's `hashlittle2` with no seeds, its two halves combined.
fn lookup3(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    let mut blocks = bytes.chunks(12).peekable();
    while let Some(block) = blocks.next() {
        for (position, &byte) in block.iter().enumerate() {
            state[position / 4] = state[position / 4].wrapping_add(u32::from(byte) << (position % 4 * 8));
        }
        if blocks.peek().is_some() {
            for (step, rotation) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let (target, next, previous) = (step % 3, (step + 1) % 3, (step + 2) % 3);
                state[target] = state[target].wrapping_sub(state[previous]) ^ state[previous].rotate_left(rotation);
                state[previous] = state[previous].wrapping_add(state[next]);
            }
        } else {
            for (step, rotation) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
                let (target, previous) = ((step + 2) % 3, (step + 1) % 3);
                state[target] = (state[target] ^ state[previous]).wrapping_sub(state[previous].rotate_left(rotation));
            }
        }
    }
    state[1] ^ state[2]
}
