//! What the host lends to a computation: a stop flag, a progress counter, a memory limit and a
//! cache.

use crate::cache::{Cache, Key};
use crate::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

#[derive(Debug, Default)]
struct Shared {
    stopped: AtomicBool,
    planned: AtomicUsize,
    done: AtomicUsize,
}

/// Clones share the flag and the counter.
#[derive(Debug, Clone, Default)]
pub struct Runtime {
    shared: Arc<Shared>,
    memory_limit: Option<f64>,
    cache: Option<Arc<Cache>>,
}

impl Runtime {
    pub fn with_memory_limit(bytes: Option<f64>) -> Self {
        Self { shared: Arc::default(), memory_limit: bytes, cache: None }
    }

    pub fn with_cache(self, cache: Option<Arc<Cache>>) -> Self {
        Self { cache, ..self }
    }

    /// What `compute` gives, which must depend on nothing but what went into `key`. `numbers` says
    /// how many doubles a value holds.
    pub fn remember<T: Send + Sync + 'static>(
        &self,
        key: impl FnOnce() -> Key,
        compute: impl FnOnce() -> Result<T>,
        numbers: impl FnOnce(&T) -> usize,
    ) -> Result<Arc<T>> {
        let Some(cache) = &self.cache else { return compute().map(Arc::new) };
        let key = key();
        if let Some(known) = cache.get(key) {
            return Ok(known);
        }
        let value = Arc::new(compute()?);
        cache.put(key, Arc::clone(&value), numbers(&value));
        Ok(value)
    }

    pub fn stop(&self) {
        self.shared.stopped.store(true, Relaxed);
    }

    /// Fails once the host has asked to stop. Cheap enough for inner loops.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.shared.stopped.load(Relaxed) {
            return Err(Error::new("interrupted", "Interrupted."));
        }
        Ok(())
    }

    pub fn plan(&self, steps: usize) {
        self.shared.planned.fetch_add(steps, Relaxed);
    }

    pub fn advance(&self, steps: usize) {
        self.shared.done.fetch_add(steps, Relaxed);
    }

    /// Steps done and steps planned.
    pub fn progress(&self) -> (usize, usize) {
        (self.shared.done.load(Relaxed), self.shared.planned.load(Relaxed))
    }

    /// Whether `numbers` doubles would fit.
    pub fn has_room(&self, numbers: f64) -> bool {
        self.memory_limit.is_none_or(|limit| 8.0 * numbers <= limit)
    }

    /// Refuses work that needs room for `numbers` doubles when they would not fit. Call it before
    /// allocating: a failed allocation aborts the host.
    pub fn reserve(&self, numbers: f64, purpose: &str) -> Result<()> {
        let bytes = 8.0 * numbers;
        match self.memory_limit {
            Some(limit) if bytes > limit => Err(Error::new(
                "too_large",
                format!(
                    "The problem is too large for memory: {purpose} needs about {}, and {} is \
                     available. Use fewer units, sparser weights, fewer draws or fewer `threads`.",
                    describe_bytes(bytes),
                    describe_bytes(limit)
                ),
            )),
            _ => Ok(()),
        }
    }
}

fn describe_bytes(bytes: f64) -> String {
    if bytes >= 1e9 { format!("{:.1} GB", bytes / 1e9) } else { format!("{:.1} MB", bytes / 1e6) }
}
