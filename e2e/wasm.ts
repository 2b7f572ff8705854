import type { BrowserContext, Page } from '@playwright/test'

/** Keeps the WebAssembly from arriving, until the function that it gives is called. */
export async function holdBackWasm(where: Page | BrowserContext): Promise<() => void> {
  let release = (): void => {}
  const released = new Promise<void>((resolve) => (release = resolve))
  await where.route('**/*.wasm', (route) => released.then(() => route.continue()))
  return release
}
