import type { Client } from '@kith/core'
import { checkInspectable } from '@kith/core/inspection'
import { Panel } from './panel.js'

/**
 * Adds a button to the page that opens the inspector, and gives the function that takes it away. With no `client` it
 * follows the default one, whenever that is started. On a server it does nothing.
 */
export function mountInspector(client?: Client): () => void {
  if (typeof document === 'undefined') return () => {}
  checkInspectable(client)
  const panel = new Panel(client)
  return () => panel.remove()
}
