//! The hidden file `.frame`: what the display is sent, as JSON, for the web page to draw.

use serde_json::json;

use super::Driver;

impl Driver {
    pub(super) fn describe_frame(&self) -> String {
        let frame = &self.compositor.frames().customer;
        let cells: Vec<_> = frame.cells.iter().map(|cell| cell.ch).collect();
        format!(
            "{}\n",
            json!({ "rows": frame.size.rows, "columns": frame.size.cols, "cells": cells })
        )
    }
}
