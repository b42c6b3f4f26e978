// Package project holds the tests of the module as a whole: its layers, its
// frozen API, and the routes by which people install and vendor it.
package project
