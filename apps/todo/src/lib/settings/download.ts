import type { List } from '../rows.js'

/** Hands a list's backup to the browser, as a file. */
export async function download(list: List, title: string): Promise<void> {
  const bytes = (await list.export()) as Uint8Array<ArrayBuffer>
  const href = URL.createObjectURL(new Blob([bytes], { type: 'application/octet-stream' }))
  Object.assign(document.createElement('a'), { href, download: `${title}.kith` }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}
