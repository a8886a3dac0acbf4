//! Values on the host that are copied to a device once, however often its kernels read them.

use super::{Buffer, Gpu, lock};
use crate::Result;
use bytemuck::Pod;
use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

#[derive(Default)]
pub(crate) struct Mirrored<T> {
    values: Vec<T>,
    /// On the last device that asked for it.
    copy: Mutex<Option<Buffer>>,
}

impl<T: Pod> Mirrored<T> {
    pub fn on(&self, gpu: &Gpu) -> Result<Buffer> {
        let mut copy = lock(&self.copy);
        match copy.as_ref().filter(|buffer| buffer.is_on(gpu)) {
            Some(buffer) => Ok(buffer.clone()),
            None => Ok(copy.insert(gpu.upload(&self.values)?).clone()),
        }
    }
}

impl<T> From<Vec<T>> for Mirrored<T> {
    fn from(values: Vec<T>) -> Self {
        Self { values, copy: Mutex::default() }
    }
}

impl<T: Clone> Clone for Mirrored<T> {
    fn clone(&self) -> Self {
        self.values.clone().into()
    }
}

impl<T> Deref for Mirrored<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T> DerefMut for Mirrored<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.copy = Mutex::default();
        &mut self.values
    }
}
