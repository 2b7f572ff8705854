import { availableParallelism } from 'node:os'
import { defineConfig } from '@playwright/test'
import { launchOptions } from './scripts/chromium.mjs'

// There is no `webServer`: each spec starts its own relay on a free port.
export default defineConfig({
  testDir: 'e2e',
  testMatch: '*.spec.ts',
  // A test drives several browser profiles and a relay, which is enough to fill two cores.
  workers: availableParallelism() >= 4 ? 2 : 1,
  // In CI a test that fails runs again, and is reported as flaky if it then passes.
  retries: process.env.CI ? 2 : 0,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'line',
  timeout: 120_000,
  expect: { timeout: 30_000 },
  use: { browserName: 'chromium', launchOptions: launchOptions(), screenshot: 'only-on-failure' },
})
