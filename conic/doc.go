// Package conic solves finite convex problems over cones.
package conic
