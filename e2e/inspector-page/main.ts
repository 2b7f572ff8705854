// A page with no app, under a strict CSP. Its clients are a binding's, so the inspector is given their reactive faces.
import * as kith from '@kith/solid'

// On demand, as the docs advise.
const mount = async (client?: kith.Client) => (await import('@kith/inspector')).mountInspector(client)

Object.assign(window, { kith, mount })
