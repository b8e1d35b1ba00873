//! A number for each of some cells of a heap.

use hashbrown::HashMap;

/// It starts as a hash table. Once that would be the larger, it becomes an array as long as the heap, so
/// it never takes much more than half of what the heap does.
pub struct AddressMap {
    sparse: HashMap<usize, u32>,
    dense: Vec<u32>,
    heap_length: usize,
}

impl AddressMap {
    pub fn new(heap_length: usize) -> AddressMap {
        AddressMap { sparse: HashMap::new(), dense: Vec::new(), heap_length }
    }

    /// It is 0 until it is set.
    #[inline]
    pub fn at(&mut self, address: usize) -> &mut u32 {
        if self.sparse.len() > self.heap_length / 32 {
            self.dense = vec![0; self.heap_length];
            std::mem::take(&mut self.sparse)
                .into_iter()
                .for_each(|(address, number)| self.dense[address] = number);
        }
        if self.dense.is_empty() { self.sparse.entry(address).or_default() } else { &mut self.dense[address] }
    }
}
