//! Keeps the analysis of a map from one call to the next, in bounded memory.
//!
//! Only finished values are kept, under a 128-bit digest of everything they depend on, so a result
//! is the same with or without the cache. The lock is never held during work or between calls,
//! which makes a fork safe.

use bytemuck::NoUninit;
use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use twox_hash::XxHash3_128;

/// What an entry costs beside its value.
const OVERHEAD: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(u128);

impl Key {
    pub fn new(name: &str) -> Self {
        Self(0).with(name.as_bytes())
    }

    /// The key of something that also depends on these exact values.
    pub fn with<T: NoUninit>(self, values: &[T]) -> Self {
        let both = [self.0, XxHash3_128::oneshot(bytemuck::cast_slice(values))];
        Self(XxHash3_128::oneshot(bytemuck::cast_slice(&both)))
    }
}

#[derive(Debug)]
struct Entry {
    value: Arc<dyn Any + Send + Sync>,
    bytes: usize,
    /// The last call that used it.
    call: u64,
}

#[derive(Debug, Default)]
struct Store {
    entries: HashMap<Key, Entry>,
    limit: usize,
    used: usize,
    call: u64,
}

impl Store {
    /// Drops what earlier calls used, the oldest first, until `bytes` more fit. What this call has
    /// used stays: it is the likeliest to be wanted again.
    fn make_room(&mut self, bytes: usize) -> bool {
        if self.used + bytes <= self.limit {
            return true;
        }
        let earlier = self.entries.iter().filter(|(_, entry)| entry.call < self.call);
        let mut old: Vec<_> = earlier.map(|(&key, entry)| (entry.call, entry.bytes, key)).collect();
        if self.used - old.iter().map(|entry| entry.1).sum::<usize>() + bytes > self.limit {
            return false;
        }
        old.sort_unstable_by_key(|&(call, bytes, _)| std::cmp::Reverse((call, usize::MAX - bytes)));
        while self.used + bytes > self.limit
            && let Some((_, freed, key)) = old.pop()
        {
            self.entries.remove(&key);
            self.used -= freed;
        }
        true
    }
}

#[derive(Debug, Default)]
pub struct Cache(Mutex<Store>);

impl Cache {
    fn store(&self) -> MutexGuard<'_, Store> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a call that may leave `limit` bytes here. A limit of 0 empties the cache.
    pub fn begin_call(&self, limit: usize) {
        let mut store = self.store();
        (store.limit, store.call) = (limit, store.call + 1);
        store.make_room(0);
    }

    pub fn bytes(&self) -> usize {
        self.store().used
    }

    pub(crate) fn get<T: Any + Send + Sync>(&self, key: Key) -> Option<Arc<T>> {
        let store = &mut *self.store();
        let entry = store.entries.get_mut(&key)?;
        entry.call = store.call;
        Arc::clone(&entry.value).downcast().ok()
    }

    pub(crate) fn put<T: Any + Send + Sync>(&self, key: Key, value: Arc<T>, numbers: usize) {
        let (mut store, bytes) = (self.store(), 8 * numbers + OVERHEAD);
        if !store.entries.contains_key(&key) && store.make_room(bytes) {
            let call = store.call;
            store.entries.insert(key, Entry { value, bytes, call });
            store.used += bytes;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_values_make_room_and_those_of_this_call_stay() {
        let (cache, key) = (Cache::default(), |at: u32| Key::new("test").with(&[at]));
        let held =
            || -> Vec<u32> { (0..4).filter_map(|at| cache.get(key(at))).map(|at| *at).collect() };
        for at in 0..3_u32 {
            cache.begin_call(2 * (800 + OVERHEAD));
            cache.put(key(at), Arc::new(at), 100);
        }
        assert_eq!(held(), [1, 2]);
        cache.put(key(3), Arc::new(3_u32), 100);
        assert_eq!(held(), [1, 2]);
        cache.begin_call(0);
        assert_eq!((held().len(), cache.bytes()), (0, 0));
    }

    #[test]
    fn a_key_depends_on_every_bit_and_on_where_the_parts_end() {
        let key = |a: &[f64], b: &[f64]| Key::new("test").with(a).with(b);
        assert_ne!(key(&[1.0, 2.0], &[3.0]), key(&[1.0], &[2.0, 3.0]));
        assert_ne!(key(&[1.0], &[3.0]), key(&[1.0_f64.next_up()], &[3.0]));
    }
}
