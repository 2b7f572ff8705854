import { goto } from '$app/navigation'
import { resolve } from '$app/paths'
import { notesOn } from './device.svelte.js'
import { closeDialogs } from './ui/back.js'

type Options = { replaceState: boolean }

/** Opens a list's page. */
export async function showList(url: string, options?: Options): Promise<void> {
  await closeDialogs()
  await goto(resolve('/doc/[url]', { url }), options)
}

/** Opens the list that everyone starts with. */
export async function showFirstList(options?: Options): Promise<void> {
  await closeDialogs()
  await goto(resolve('/'), options)
}

/** Follows a link of the app's own from inside a dialog. */
export async function follow({ href }: HTMLAnchorElement): Promise<void> {
  await closeDialogs()
  // eslint-disable-next-line svelte/no-navigation-without-resolve -- a link's address is resolved already
  await goto(href)
}

/** Opens the list that a person last used on this device, in place of the present page. */
export function showLastList(did: string): Promise<void> {
  const { lastList } = notesOn(did)
  return lastList ? showList(lastList, { replaceState: true }) : showFirstList({ replaceState: true })
}

/** Whether an address holds an invite. Mail programs sometimes percent-encode the `#` and the `=`. */
export const isInvite = ({ href }: URL): boolean => /access(=|%3D)/i.test(href)
