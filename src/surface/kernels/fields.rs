//! Making a backend's fields and lists, and reading them back.

use crate::Result;
use crate::surface::lattice::Shape;

pub(crate) trait Fields: Sync {
    /// A number for each node of a window.
    type Field: Send + Sync;
    /// A short list of numbers.
    type List;

    fn shape(&self, field: &Self::Field) -> Shape;
    fn zeros(&self, shape: Shape) -> Result<Self::Field>;
    /// Gives `field` zeros again, which is quicker than making another.
    fn clear(&self, field: &mut Self::Field);
    fn upload(&self, shape: Shape, values: &[f32]) -> Result<Self::Field>;
    /// The nodes of `shape` from the column and row `first`, row by row.
    fn download_part(&self, field: &Self::Field, first: [usize; 2], shape: Shape) -> Result<Vec<f32>>;

    fn download(&self, field: &Self::Field) -> Result<Vec<f32>> {
        self.download_part(field, [0; 2], self.shape(field))
    }

    fn list(&self, values: &[f32]) -> Result<Self::List>;
    fn read_list(&self, list: &Self::List) -> Result<Vec<f32>>;
}
