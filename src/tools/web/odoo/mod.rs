//! What the two add-ons of Odoo's point of sale send to a customer display.

mod pages;
mod route;

pub use route::Route;
