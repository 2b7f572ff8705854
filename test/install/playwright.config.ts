import { defineConfig } from '@playwright/test'
import { shared } from '../../playwright.config.js'

// These tests install from a registry and build apps, so they are slow and have a step of their own.
export default defineConfig(shared, {
  testDir: '.',
  workers: 1,
  timeout: 600_000,
  expect: { timeout: 90_000 },
})
