//! Structs that Rust and WGSL share. Rust is the one source; a test checks the offsets against naga's.

/// A Rust type with a WGSL type of the same bytes.
pub(crate) trait WgslType: bytemuck::Pod {
    fn wgsl_name() -> String;
}

macro_rules! wgsl_types {
    ($($rust:ty => $wgsl:literal),*) => {$(
        impl WgslType for $rust {
            fn wgsl_name() -> String {
                $wgsl.into()
            }
        }
    )*};
}

wgsl_types!(
    f32 => "f32", u32 => "u32", i32 => "i32",
    [f32; 2] => "vec2f", [u32; 2] => "vec2u", [i32; 2] => "vec2i",
    [f32; 3] => "vec3f", [u32; 3] => "vec3u", [i32; 3] => "vec3i",
    [f32; 4] => "vec4f", [u32; 4] => "vec4u", [i32; 4] => "vec4i",
    glam::Vec2 => "vec2f", glam::Vec3 => "vec3f", glam::Vec4 => "vec4f"
);

impl<T: bytemuck::Pod, const N: usize> WgslType for [[T; 4]; N]
where
    [T; 4]: WgslType,
    Self: bytemuck::Pod,
{
    fn wgsl_name() -> String {
        format!("array<{}, {N}>", <[T; 4]>::wgsl_name())
    }
}

/// The layout of a struct declared with [`wgsl_struct!`].
pub(crate) struct WgslStruct {
    pub name: &'static str,
    /// Name, WGSL type and byte offset.
    pub fields: Vec<(&'static str, String, usize)>,
    #[cfg(test)]
    pub size: usize,
}

impl WgslStruct {
    pub fn declaration(&self) -> String {
        let fields: String = self.fields.iter().map(|(name, ty, _)| format!("    {name}: {ty},\n")).collect();
        format!("struct {} {{\n{fields}}}\n", self.name)
    }
}

/// Declares a `#[repr(C)]` struct with public fields, and `layout()` for [`Shader::structs`](super::Shader).
///
/// WGSL aligns `vec2` to 8 bytes and `vec3` and `vec4` to 16: order or pad the fields to match.
macro_rules! wgsl_struct {
    ($(#[$meta:meta])* $vis:vis struct $name:ident { $($(#[$doc:meta])* $field:ident: $ty:ty),* $(,)? }) => {
        $(#[$meta])*
        #[repr(C)]
        #[derive(Debug, Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        $vis struct $name { $($(#[$doc])* pub $field: $ty),* }

        impl $crate::gpu::WgslType for $name {
            fn wgsl_name() -> String {
                stringify!($name).into()
            }
        }

        impl $name {
            pub fn layout() -> $crate::gpu::WgslStruct {
                $crate::gpu::WgslStruct {
                    name: stringify!($name),
                    fields: vec![$((
                        stringify!($field),
                        <$ty as $crate::gpu::WgslType>::wgsl_name(),
                        std::mem::offset_of!($name, $field),
                    )),*],
                    #[cfg(test)]
                    size: size_of::<$name>(),
                }
            }
        }
    };
}
pub(crate) use wgsl_struct;
