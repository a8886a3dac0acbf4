//! Serde adapters for what a stored plan holds.

/// A list of plain numbers, as one string of little-endian bytes.
pub(crate) mod numbers {
    use bytemuck::Pod;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    const _: () = assert!(cfg!(target_endian = "little"));

    pub fn serialize<T: Pod, S: Serializer>(values: &[T], out: S) -> Result<S::Ok, S::Error> {
        out.serialize_bytes(bytemuck::cast_slice(values))
    }

    pub fn deserialize<'a, T: Pod, D: Deserializer<'a>>(input: D) -> Result<Vec<T>, D::Error> {
        let bytes = serde_bytes::ByteBuf::deserialize(input)?;
        let mut values = vec![T::zeroed(); bytes.len() / size_of::<T>()];
        if size_of_val(&values[..]) != bytes.len() {
            return Err(D::Error::custom("a list ends in the middle of a number"));
        }
        bytemuck::cast_slice_mut(&mut values).copy_from_slice(&bytes);
        Ok(values)
    }
}

/// A grid, with its coordinate system as a GeoTIFF holds it.
pub(crate) mod grid {
    use crate::geo::{GeoKeys, Grid};
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    struct Stored {
        size: [usize; 2],
        origin: [f64; 2],
        steps: [[f64; 2]; 2],
        keys: Option<(Vec<u16>, Vec<f64>, String)>,
    }

    pub fn serialize<S: Serializer>(grid: &Grid, out: S) -> Result<S::Ok, S::Error> {
        let (size, steps) = ([grid.width, grid.height], [grid.column_step, grid.row_step]);
        Stored { size, origin: grid.origin, steps, keys: grid.crs().map(|crs| GeoKeys::of(crs).encode()) }
            .serialize(out)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<Grid, D::Error> {
        let Stored { size: [width, height], origin, steps: [column_step, row_step], keys } =
            Stored::deserialize(input)?;
        let crs = keys
            .map(|(directory, numbers, text)| GeoKeys::decode(&directory, &numbers, text.as_bytes()).crs());
        let crs = crs.transpose().map_err(D::Error::custom)?.flatten();
        Ok(Grid { width, height, origin, column_step, row_step, crs })
    }
}
