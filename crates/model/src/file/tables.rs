//! Tables that a design or a study names: pilots, postfixes and delay profiles.

use std::path::Path;

use num_complex::Complex64;
use ofdmgen_samples::{ReadOptions, Reader, read_all, read_real_table};

use super::Section;
use crate::Error;

impl Section<'_> {
    /// The complex values of the file that `key` names, which has `channels` of them in a row.
    pub fn samples(&self, key: &str, channels: usize) -> Result<Option<Vec<Complex64>>, Error> {
        self.table_file(key, |path| read_all(path, channels, &ReadOptions::default()))
    }

    /// What has to be guessed to read the file of [`Self::samples`], if `key` names one.
    pub(crate) fn guesses(&self, key: &str, channels: usize) -> Vec<String> {
        let reader =
            self.file(key).ok().flatten().and_then(|path| Reader::open(&path, channels, &ReadOptions::default()).ok());
        let warnings = reader.into_iter().flat_map(|mut reader| reader.warnings());
        warnings.map(|warning| warning.without_flags().to_string()).collect()
    }

    /// The real numbers of the file that `key` names, which has these columns.
    pub fn reals(&self, key: &str, columns: &[&str]) -> Result<Option<Vec<f64>>, Error> {
        self.table_file(key, |path| read_real_table(path, columns, &ReadOptions::default()))
    }

    fn table_file<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Path) -> Result<T, ofdmgen_samples::Error>,
    ) -> Result<Option<T>, Error> {
        let table = self.file(key)?.map(|path| read(&path));
        table.transpose().map_err(|error| self.error(key, error.without_flags()))
    }
}

/// A file that reads back as exactly these samples, `channels` to a row.
pub fn samples_to_csv(samples: &[Complex64], channels: usize) -> String {
    let header: Vec<String> = (0..channels).map(|i| format!("re{i},im{i}")).collect();
    // Adding zero turns -0 into 0.
    let row = |row: &[Complex64]| row.iter().map(|z| format!("{},{}", z.re + 0.0, z.im + 0.0)).collect::<Vec<_>>();
    std::iter::once(header).chain(samples.chunks(channels).map(row)).map(|cells| cells.join(",") + "\n").collect()
}
