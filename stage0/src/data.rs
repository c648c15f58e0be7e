//! The program's static data, which follows the shadow stack in memory.

use std::collections::HashMap;
use std::ops::Range;

pub const STACK_SIZE: u32 = 32 << 20;

#[derive(Default)]
pub struct Data<'a> {
    bytes: Vec<u8>,
    /// The ranges of `bytes` that are zero, and so need not be in the output.
    gaps: Vec<Range<usize>>,
    strings: HashMap<&'a [u8], u32>,
}

impl<'a> Data<'a> {
    /// Adds bytes, aligned for any type, and gives their address.
    pub fn add(&mut self, bytes: &[u8]) -> u32 {
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        let address = self.end();
        self.bytes.extend(bytes);
        address
    }

    /// Adds zeros, and gives their address.
    pub fn reserve(&mut self, size: u32) -> u32 {
        let address = self.add(&vec![0; size as usize]);
        self.gaps.push(self.bytes.len() - size as usize..self.bytes.len());
        address
    }

    /// The bytes between the gaps, with their addresses.
    pub fn segments(&self) -> impl Iterator<Item = (u32, &[u8])> {
        let starts = [0].into_iter().chain(self.gaps.iter().map(|gap| gap.end));
        let ends = self.gaps.iter().map(|gap| gap.start).chain([self.bytes.len()]);
        starts.zip(ends).map(|(start, end)| (STACK_SIZE + start as u32, &self.bytes[start..end]))
    }

    /// The address of a `String` of capacity 0. Its first two words are also a slice.
    /// The empty one is all zeros, which is what `@format` starts from.
    pub fn string(&mut self, text: &'a [u8]) -> u32 {
        if let Some(&address) = self.strings.get(text) {
            return address;
        }
        let words = [if text.is_empty() { 0 } else { self.add(text) }, text.len() as u32, 0];
        let address = self.add(words.map(u32::to_le_bytes).as_flattened());
        self.strings.insert(text, address);
        address
    }

    pub fn at(&self, address: u32, length: usize) -> &[u8] {
        &self.bytes[(address - STACK_SIZE) as usize..][..length]
    }

    pub fn end(&self) -> u32 {
        STACK_SIZE + self.bytes.len() as u32
    }
}
