macro_rules! knob {
    ($name:ident, $value:expr) => {{
        static V: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
        *V.get_or_init(|| std::env::var(stringify!($name)).map_or($value as f64, |v| v.parse().unwrap()))
    }};
}
