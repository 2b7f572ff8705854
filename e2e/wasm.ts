import type { BrowserContext, Page } from '@playwright/test'

/** Keeps files from arriving, until the function that it gives is called. */
export async function holdBack(where: Page | BrowserContext, files: string): Promise<() => void> {
  let release = (): void => {}
  const released = new Promise<void>((resolve) => (release = resolve))
  await where.route(files, (route) => released.then(() => route.continue()))
  return release
}

export const holdBackWasm = (where: Page | BrowserContext) => holdBack(where, '**/*.wasm')
