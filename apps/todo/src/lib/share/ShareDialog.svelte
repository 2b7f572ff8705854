<script lang="ts">
  import NameField from '../people/NameField.svelte'
  import type { List } from '../rows.js'
  import Dialog from '../ui/Dialog.svelte'
  import Members from './Members.svelte'
  import NewLink from './NewLink.svelte'
  import OpenLinks from './OpenLinks.svelte'

  let { list, canInvite, onclose }: { list: List; canInvite: boolean; onclose: () => void } = $props()
</script>

<Dialog title={canInvite ? 'Invite people' : 'People on this list'} {onclose}>
  {#if canInvite}
    <NewLink {list} />
  {:else}
    <p class="muted">Only an admin can invite people to this list.</p>
  {/if}
  <Members {list} />
  {#if canInvite && list.invites.length > 0}<OpenLinks {list} />{/if}
  <div class="part"><NameField /></div>
</Dialog>
