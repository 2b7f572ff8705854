<!-- @component What the share dialog holds. -->
<script lang="ts">
  import { getMe } from '../me.js'
  import NameField from '../people/NameField.svelte'
  import type { List } from '../rows.js'
  import Members from './Members.svelte'
  import NewLink from './NewLink.svelte'
  import OpenLinks from './OpenLinks.svelte'

  let { list, canInvite }: { list: List; canInvite: boolean } = $props()

  // A link says who sent it, so someone with no name is asked before they make one.
  const wasNameless = !getMe().name
  const asksFirst = $derived(canInvite && wasNameless)
</script>

{#if asksFirst}<NameField hint="Optional. The link says who sent it." />{/if}
{#if canInvite}
  <NewLink {list} />
{:else}
  <p class="muted">Only an admin can invite people to this list.</p>
{/if}
<Members {list} />
{#if canInvite && list.invites.length > 0}<OpenLinks {list} />{/if}
{#if !asksFirst}<div class="part"><NameField /></div>{/if}
