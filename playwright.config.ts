import { availableParallelism } from 'node:os'
import { defineConfig } from '@playwright/test'
import { launchOptions } from './scripts/chromium.mjs'
import { otherEngines } from './scripts/engines.mjs'

/** What the browser tests and the install tests have in common. There is no `webServer`: each starts its own relay. */
export const shared = defineConfig({
  testMatch: '*.spec.ts',
  // A test drives several browser profiles and a relay, which is enough to fill two cores.
  workers: availableParallelism() >= 4 ? 2 : 1,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'line',
  timeout: 120_000,
  expect: { timeout: 30_000 },
  use: { browserName: 'chromium', launchOptions: launchOptions(), screenshot: 'only-on-failure' },
})

export default defineConfig(shared, {
  projects: [
    { name: 'Chromium', testDir: 'e2e', testIgnore: '**/e2e/engines/**' },
    ...otherEngines().map((name) => ({ name, testDir: 'e2e/engines' })),
  ],
})
