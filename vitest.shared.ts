import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

/**
 * What every test project has in common: `@kith/*` resolves to sources, so nothing needs building, and
 * time-outs hold on a busy machine. A package with its own config extends this with `mergeConfig`.
 */
export const shared = defineConfig({
  resolve: { conditions: ['kith-source', 'browser', 'development|production'] },
  ssr: { resolve: { conditions: ['kith-source', 'node', 'development|production'] } },
  test: {
    testTimeout: 60_000,
    hookTimeout: 120_000,
    setupFiles: [fileURLToPath(new URL('./scripts/vitest-setup.ts', import.meta.url))],
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
})
