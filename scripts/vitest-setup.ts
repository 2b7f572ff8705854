import { vi } from 'vitest'

// `expect.poll` takes its defaults from the config, but `vi.waitFor` has no such setting, and its one
// second is too short on a busy machine.
const waitFor = vi.waitFor
vi.waitFor = (callback, options) =>
  waitFor(callback, {
    timeout: 30_000,
    interval: 20,
    ...(typeof options === 'number' ? { timeout: options } : options),
  })
