import { readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { fileURLToPath } from 'node:url'
import { configDefaults, defineConfig, mergeConfig } from 'vitest/config'
import { shared } from './vitest.shared.js'

const root = fileURLToPath(new URL('.', import.meta.url))

// A package that needs a compiler or a DOM brings its own configs; each is a project, with a unique name.
const selfConfigured = readdirSync(`${root}packages`, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map((entry) => `packages/${entry.name}`)
  .filter((folder) => readdirSync(root + folder).some((file) => /^vitest.*\.config\.ts$/.test(file)))

export default defineConfig({
  root,
  test: {
    // Tests mostly wait for sockets and other processes, so two cores have room for two workers.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      mergeConfig(shared, {
        root,
        test: {
          name: 'node',
          globalSetup: ['scripts/vitest-global-setup.mjs'],
          include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
          exclude: [...configDefaults.exclude, ...selfConfigured.map((folder) => `${folder}/**`)],
        },
      }),
      'packages/*/vitest*.config.ts',
    ],
  },
})
