<script lang="ts">
  import { getMe } from '../me.js'
  import { showFirstList } from '../navigation.js'
  import { MAX_LABEL } from '../rows.js'
  import Confirm from '../ui/Confirm.svelte'
  import Dialog from '../ui/Dialog.svelte'
  import { getEdits } from './edits.js'

  let { title, isFirst, onclose }: { title: string; isFirst: boolean; onclose: () => void } = $props()

  const me = getMe()
  const edits = getEdits()
  const { list } = edits
  const isOwner = $derived(list.owner === me.did)
  const verb = $derived(isOwner ? 'Delete' : 'Leave')
  let draft = $derived(title)
  let isEnding = $state(false)

  function rename(event: SubmitEvent) {
    event.preventDefault()
    if (draft.trim()) edits.setTitle(draft.trim())
    onclose()
  }

  async function end() {
    const url = list.url!
    await (isOwner ? list.delete() : list.leave())
    me.forget(url)
    await showFirstList()
  }
</script>

<Dialog title="List options" {onclose}>
  {#if list.canWrite}
    <form class="row bottom" onsubmit={rename}>
      <label class="field grow">Title<input bind:value={draft} maxlength={MAX_LABEL} required /></label>
      <button class="button primary">Rename</button>
    </form>
  {/if}
  {#if !isFirst}
    <div class="row">
      <p class="grow muted">{isOwner ? 'Finished with this list?' : 'No longer need this list?'}</p>
      <button class="button danger" onclick={() => (isEnding = true)}>{verb} list</button>
    </div>
  {/if}
</Dialog>

{#if isEnding}
  <Confirm title="{verb} “{title}”?" action={verb} onconfirm={end} onclose={() => (isEnding = false)}>
    <p>
      {isOwner
        ? 'The list and its photos are deleted for everyone. This cannot be undone.'
        : 'The others keep the list. You will need a new link to come back.'}
    </p>
  </Confirm>
{/if}
