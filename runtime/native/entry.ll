; The entry point from Python, and the helpers that compiled programs call. Compiled once in a process.
; `jit.py` fills in each $$NAME, and expands `field(%base, name)` to the address of that word (see `state.py`).

declare ptr @PyErr_NoMemory()
declare void @PyErr_Clear()
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)
declare i32 @PyList_Append(ptr, ptr)
declare ptr @PyList_New(i64)
declare i64 @PyLong_AsSsize_t(ptr)
declare ptr @PyLong_FromSsize_t(i64)
declare void @PyMem_RawFree(ptr)
declare ptr @PyMem_RawMalloc(i64)
declare ptr @PyMem_RawRealloc(ptr, i64)
declare void @PyBuffer_Release(ptr)
declare i32 @PyObject_GetBuffer(ptr, ptr, i32)
declare ptr @PyObject_CallFunction(ptr, ptr, ...)
declare ptr @PyTuple_New(i64)
declare i32 @PyType_IsSubtype(ptr, ptr)
declare void @Py_DecRef(ptr)
declare void @Py_IncRef(ptr)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare i64 @llvm.smax.i64(i64, i64)
declare i64 @llvm.smin.i64(i64, i64)

@two_numbers = private constant [3 x i8] c"nn\00"

; call(subject, pos, endpos, mode[, callback]) as a METH_FASTCALL function. %self is a bytes object whose data is the
; address of a Descriptor, in a tuple with what keeps the code alive. It gives the spans, a list of them for a batch,
; None for no match, or False for anything that Python must look at.
define ptr @nestex_call(ptr %self, ptr %args, i64 %count) {
  %s = alloca [$STATE_SIZE x i8], align 16
  %view = alloca [12 x i64], align 16
  %address_at = getelementptr i8, ptr %self, i64 $TUPLE_ITEMS
  %address = load ptr, ptr %address_at
  %descriptor_at = getelementptr i8, ptr %address, i64 $BYTES_DATA
  %d = load ptr, ptr %descriptor_at, align 1
  %subject = load ptr, ptr %args
  %pos = call i64 @natural(ptr %args, i64 1)
  %endpos = call i64 @natural(ptr %args, i64 2)
  %mode = call i64 @natural(ptr %args, i64 3)
  %signs = or i64 %pos, %endpos
  %odd = icmp slt i64 %signs, 0
  br i1 %odd, label %decline, label %typed
typed:
  %binary = load i64, ptr field(%d, binary)
  %is_binary = icmp ne i64 %binary, 0
  br i1 %is_binary, label %buffer, label %text
text:
  %length = call i64 @open_text(ptr %s, ptr %subject)
  %not_text = icmp slt i64 %length, 0
  br i1 %not_text, label %decline, label %opened
buffer:
  %refused = call i32 @PyObject_GetBuffer(ptr %subject, ptr %view, i32 0)
  %no_buffer = icmp ne i32 %refused, 0
  br i1 %no_buffer, label %clear, label %viewed
viewed:
  %data = load ptr, ptr %view
  store ptr %data, ptr field(%s, text)
  store i64 1, ptr field(%s, width)
  %size_at = getelementptr i64, ptr %view, i64 2
  %size = load i64, ptr %size_at
  br label %opened
opened:
  %limit = phi i64 [%length, %text], [%size, %viewed]
  %origin = call i64 @llvm.smin.i64(i64 %pos, i64 %limit)
  %end = call i64 @llvm.smin.i64(i64 %endpos, i64 %limit)
  store i64 %end, ptr field(%s, end)
  %metered = icmp sgt i64 %count, 4
  %callback_at = getelementptr ptr, ptr %args, i64 4
  %given_at = select i1 %metered, ptr %callback_at, ptr %args
  %given = load ptr, ptr %given_at
  %callback = select i1 %metered, ptr %given, ptr null
  store ptr %callback, ptr field(%s, callback)
  %result = call ptr @with_memory(ptr %s, ptr %d, i64 %origin, i64 %mode)
  br i1 %is_binary, label %release, label %done
release:
  call void @PyBuffer_Release(ptr %view)
  br label %done
done:
  ret ptr %result
clear:
  call void @PyErr_Clear()
  br label %decline
decline:
  call void @Py_IncRef(ptr $FALSE)
  ret ptr $FALSE
}

; An argument's value if it is a plain int that fits, else something negative.
define private i64 @natural(ptr %args, i64 %index) alwaysinline {
  %at = getelementptr ptr, ptr %args, i64 %index
  %object = load ptr, ptr %at
  %type_at = getelementptr i8, ptr %object, i64 $OBJECT_TYPE
  %type = load ptr, ptr %type_at
  %is_int = icmp eq ptr %type, $INT_TYPE
  br i1 %is_int, label %read, label %other
read:
  %value = call i64 @PyLong_AsSsize_t(ptr %object)
  %suspect = icmp slt i64 %value, 0
  br i1 %suspect, label %clear, label %done
done:
  ret i64 %value
clear:
  call void @PyErr_Clear()
  br label %other
other:
  ret i64 -1
}

; Points the state at a str's own characters and gives their number, or -1.
define private i64 @open_text(ptr %s, ptr %object) alwaysinline {
  %type_at = getelementptr i8, ptr %object, i64 $OBJECT_TYPE
  %type = load ptr, ptr %type_at
  %exact = icmp eq ptr %type, $STR_TYPE
  br i1 %exact, label %read, label %derived
derived:
  %subtype = call i32 @PyType_IsSubtype(ptr %type, ptr $STR_TYPE)
  %is_str = icmp ne i32 %subtype, 0
  br i1 %is_str, label %read, label %other
read:
  %bits_at = getelementptr i8, ptr %object, i64 $STR_BITS
  %bits = load i8, ptr %bits_at
  %shifted = lshr i8 %bits, 2
  %kind = and i8 %shifted, 7
  %width = zext i8 %kind to i64
  store i64 %width, ptr field(%s, width)
  %compact_bit = and i8 %bits, 32
  %ascii_bit = and i8 %bits, 64
  %is_ascii = icmp ne i8 %ascii_bit, 0
  %header = select i1 %is_ascii, i64 $ASCII_DATA, i64 $COMPACT_DATA
  %inline = getelementptr i8, ptr %object, i64 %header
  %is_compact = icmp ne i8 %compact_bit, 0
  br i1 %is_compact, label %found, label %apart
apart:
  %pointer_at = getelementptr i8, ptr %object, i64 $COMPACT_DATA
  %pointer = load ptr, ptr %pointer_at
  %unready = icmp eq i8 %kind, 0
  br i1 %unready, label %other, label %found
found:
  %data = phi ptr [%inline, %read], [%pointer, %apart]
  store ptr %data, ptr field(%s, text)
  %length_at = getelementptr i8, ptr %object, i64 $STR_LENGTH
  %length = load i64, ptr %length_at
  ret i64 %length
other:
  ret i64 -1
}

; Lends the run its first memory from the C stack, and frees what it took from the heap.
define private ptr @with_memory(ptr %s, ptr %d, i64 %origin, i64 %mode) alwaysinline {
entry:
  %areas = alloca [4 x [$FIRST_AREA x i8]], align 16
  %few = alloca [64 x i64], align 16
  %width = load i64, ptr field(%s, width)
  %slot = add i64 %width, -1
  %code_at = getelementptr ptr, ptr %d, i64 %slot
  %code = load atomic ptr, ptr %code_at acquire, align 8
  %end = load i64, ptr field(%s, end)
  %uncompiled = icmp eq ptr %code, null
  %inverted = icmp sgt i64 %origin, %end
  %unfit = or i1 %uncompiled, %inverted
  br i1 %unfit, label %decline, label %sized
sized:
  %registers = load i64, ptr field(%d, register_count)
  %bytes = shl i64 %registers, 3
  %many = icmp sgt i64 %registers, 64
  br i1 %many, label %allocate, label %ready
allocate:
  %heap = call ptr @PyMem_RawMalloc(i64 %bytes)
  %failed = icmp eq ptr %heap, null
  br i1 %failed, label %no_memory, label %ready
ready:
  %file = phi ptr [%few, %sized], [%heap, %allocate]
  call void @llvm.memset.p0.i64(ptr %file, i8 -1, i64 %bytes, i1 false)
  store ptr %file, ptr field(%s, registers)
  %cap = load i64, ptr field(%d, memory_cap)
  store i64 %cap, ptr field(%s, max_memory)
  br label %lend
lend:
  %n = phi i64 [0, %ready], [%next, %lend]
  %area = getelementptr [3 x i64], ptr field(%s, stack), i64 %n
  %memory = getelementptr [$FIRST_AREA x i8], ptr %areas, i64 %n
  store ptr %memory, ptr %area
  %size_at = getelementptr i64, ptr %area, i64 1
  store i64 $FIRST_AREA, ptr %size_at
  %owned_at = getelementptr i64, ptr %area, i64 2
  store i64 0, ptr %owned_at
  %next = add i64 %n, 1
  %lent = icmp eq i64 %next, 4
  br i1 %lent, label %search, label %lend
search:
  %result = call ptr @matches(ptr %s, ptr %d, ptr %code, i64 %origin, i64 %mode)
  br label %reclaim
reclaim:
  %m = phi i64 [0, %search], [%following, %kept]
  %used = getelementptr [3 x i64], ptr field(%s, stack), i64 %m
  %flag_at = getelementptr i64, ptr %used, i64 2
  %flag = load i64, ptr %flag_at
  %owned = icmp ne i64 %flag, 0
  br i1 %owned, label %free, label %kept
free:
  %block = load ptr, ptr %used
  call void @PyMem_RawFree(ptr %block)
  br label %kept
kept:
  %following = add i64 %m, 1
  %reclaimed = icmp eq i64 %following, 4
  br i1 %reclaimed, label %last, label %reclaim
last:
  br i1 %many, label %free_registers, label %done
free_registers:
  call void @PyMem_RawFree(ptr %file)
  br label %done
done:
  ret ptr %result
no_memory:
  %null = call ptr @PyErr_NoMemory()
  ret ptr null
decline:
  call void @Py_IncRef(ptr $FALSE)
  ret ptr $FALSE
}

; The first match is the caller's: it may ask for fuel and raise. Later ones in a batch are found only while cheap.
define private ptr @matches(ptr %s, ptr %d, ptr %code, i64 %origin, i64 %mode) alwaysinline {
entry:
  call void @aim(ptr %s, i64 %origin, i64 %mode)
  store ptr null, ptr field(%s, thread)
  %callback = load ptr, ptr field(%s, callback)
  %metered = icmp ne ptr %callback, null
  br i1 %metered, label %with_meter, label %without
without:
  %plain = call i64 %code(ptr %s)
  br label %ran
with_meter:
  %reported = call i64 @run_metered(ptr %s, ptr %code)
  br label %ran
ran:
  %status = phi i64 [%plain, %without], [%reported, %with_meter]
  switch i64 %status, label %decline [i64 $MATCH, label %matched  i64 $NO_MATCH, label %none  i64 $RAISED, label %raise]
matched:
  %wanted = sdiv i64 %mode, $BATCH
  %single = icmp eq i64 %wanted, 0
  br i1 %single, label %one, label %batch
one:
  %only = call ptr @spans(ptr %s, ptr %d)
  ret ptr %only
batch:
  store ptr null, ptr field(%s, callback)
  %list = call ptr @PyList_New(i64 0)
  %no_list = icmp eq ptr %list, null
  br i1 %no_list, label %raise, label %collect
collect:
  %left = phi i64 [%wanted, %batch], [%fewer, %again]
  %item = call ptr @spans(ptr %s, ptr %d)
  %no_item = icmp eq ptr %item, null
  br i1 %no_item, label %drop, label %append
append:
  %error = call i32 @PyList_Append(ptr %list, ptr %item)
  call void @Py_DecRef(ptr %item)
  %not_added = icmp ne i32 %error, 0
  br i1 %not_added, label %drop, label %added
added:
  %fewer = add i64 %left, -1
  %full = icmp eq i64 %fewer, 0
  br i1 %full, label %listed, label %again
again:
  %file = load ptr, ptr field(%s, registers)
  %from = load i64, ptr %file
  %to_at = getelementptr i64, ptr %file, i64 1
  %to = load i64, ptr %to_at
  %empty = icmp sge i64 %from, %to
  %next_mode = select i1 %empty, i64 $MUST_ADVANCE, i64 0
  call void @aim(ptr %s, i64 %to, i64 %next_mode)
  %next_status = call i64 %code(ptr %s)
  %another = icmp eq i64 %next_status, $MATCH
  br i1 %another, label %collect, label %listed
listed:
  ret ptr %list
drop:
  call void @Py_DecRef(ptr %list)
  br label %raise
raise:
  ret ptr null
none:
  call void @Py_IncRef(ptr $NONE)
  ret ptr $NONE
decline:
  call void @Py_IncRef(ptr $FALSE)
  ret ptr $FALSE
}

define private void @aim(ptr %s, i64 %origin, i64 %mode) alwaysinline {
  store i64 %origin, ptr field(%s, origin)
  store i64 $FIRST_FUEL, ptr field(%s, fuel)
  %end = load i64, ptr field(%s, end)
  %anchored_bit = and i64 %mode, $ANCHORED
  %anchored = icmp ne i64 %anchored_bit, 0
  %last = select i1 %anchored, i64 %origin, i64 %end
  store i64 %last, ptr field(%s, last)
  %advance_bit = and i64 %mode, $MUST_ADVANCE
  %advance = icmp ne i64 %advance_bit, 0
  %forbidden = select i1 %advance, i64 %origin, i64 -1
  store i64 %forbidden, ptr field(%s, forbidden)
  ret void
}

define private i64 @run_metered(ptr %s, ptr %code) noinline {
  %begun = call i1 @tell(ptr %s, i64 $BEGIN)
  br i1 %begun, label %run, label %raised
run:
  %status = call i64 %code(ptr %s)
  call void @hold_interpreter(ptr %s)
  store i64 %status, ptr field(%s, status)
  %pending = icmp eq i64 %status, $RAISED
  br i1 %pending, label %raised, label %finish
finish:
  %ended = call i1 @tell(ptr %s, i64 $END)
  br i1 %ended, label %done, label %raised
done:
  ret i64 %status
raised:
  ret i64 $RAISED
}

define private ptr @spans(ptr %s, ptr %d) {
entry:
  %count = load i64, ptr field(%d, outputs)
  %file = load ptr, ptr field(%s, registers)
  %tuple = call ptr @PyTuple_New(i64 %count)
  %failed = icmp eq ptr %tuple, null
  %items = getelementptr i8, ptr %tuple, i64 $TUPLE_ITEMS
  br i1 %failed, label %done, label %fill
fill:
  %n = phi i64 [0, %entry], [%next, %filled]
  %register = getelementptr i64, ptr %file, i64 %n
  %value = load i64, ptr %register
  %number = call ptr @PyLong_FromSsize_t(i64 %value)
  %no_number = icmp eq ptr %number, null
  br i1 %no_number, label %drop, label %filled
filled:
  %item = getelementptr ptr, ptr %items, i64 %n
  store ptr %number, ptr %item
  %next = add i64 %n, 1
  %full = icmp eq i64 %next, %count
  br i1 %full, label %done, label %fill
done:
  ret ptr %tuple
drop:
  call void @Py_DecRef(ptr %tuple)
  ret ptr null
}

define private void @hold_interpreter(ptr %s) {
  %thread = load ptr, ptr field(%s, thread)
  %held = icmp eq ptr %thread, null
  br i1 %held, label %done, label %take
take:
  call void @PyEval_RestoreThread(ptr %thread)
  store ptr null, ptr field(%s, thread)
  br label %done
done:
  ret void
}

; Calls back into Python, which also lets it handle signals. False if that raised.
define private i1 @tell(ptr %s, i64 %why) {
  call void @hold_interpreter(ptr %s)
  %callback = load ptr, ptr field(%s, callback)
  %result = call ptr (ptr, ptr, ...) @PyObject_CallFunction(ptr %callback, ptr @two_numbers, i64 %why, ptr %s)
  call void @Py_DecRef(ptr %result)
  %returned = icmp ne ptr %result, null
  store i64 $RAISED, ptr field(%s, status)
  ret i1 %returned
}

; A run that needs more than its first fuel is a long one, so it goes on without the GIL.
define zeroext i1 @nestex_refuel(ptr %s, i64 %instruction) {
  store i64 $NO_FUEL, ptr field(%s, status)
  store i64 %instruction, ptr field(%s, instruction)
  %callback = load ptr, ptr field(%s, callback)
  %unmetered = icmp eq ptr %callback, null
  br i1 %unmetered, label %stop, label %ask
ask:
  %granted = call i1 @tell(ptr %s, i64 $REFUEL)
  br i1 %granted, label %release, label %stop
release:
  %thread = call ptr @PyEval_SaveThread()
  store ptr %thread, ptr field(%s, thread)
  ret i1 true
stop:
  ret i1 false
}

; Makes an area at least %needed bytes, within the cap on all four.
define zeroext i1 @nestex_grow(ptr %s, ptr %area, i64 %needed) {
  %size_at = getelementptr i64, ptr %area, i64 1
  %owned_at = getelementptr i64, ptr %area, i64 2
  %old = load ptr, ptr %area
  %size = load i64, ptr %size_at
  %owned = load i64, ptr %owned_at
  %a = load i64, ptr field(%s, stack_size)
  %b = load i64, ptr field(%s, choices_size)
  %c = load i64, ptr field(%s, trail_size)
  %e = load i64, ptr field(%s, log_size)
  %ab = add i64 %a, %b
  %ce = add i64 %c, %e
  %total = add i64 %ab, %ce
  %cap = load i64, ptr field(%s, max_memory)
  %spare = sub i64 %cap, %total
  %room = add i64 %spare, %size
  store i64 $OVER_CAP, ptr field(%s, status)
  %over = icmp sgt i64 %needed, %room
  br i1 %over, label %stop, label %choose
choose:
  ; Fourfold, but by no more than a quarter of what is spare, so that one area cannot starve the others.
  %triple = mul i64 %size, 3
  %share = ashr i64 %spare, 2
  %step = call i64 @llvm.smin.i64(i64 %triple, i64 %share)
  %grown = add i64 %size, %step
  %new_size = call i64 @llvm.smax.i64(i64 %grown, i64 %needed)
  %on_heap = icmp ne i64 %owned, 0
  %resized = select i1 %on_heap, ptr %old, ptr null
  %new = call ptr @PyMem_RawRealloc(ptr %resized, i64 %new_size)
  store i64 $NO_MEMORY, ptr field(%s, status)
  %failed = icmp eq ptr %new, null
  br i1 %failed, label %stop, label %move
move:
  %copied = select i1 %on_heap, i64 0, i64 %size
  call void @llvm.memcpy.p0.p0.i64(ptr %new, ptr %old, i64 %copied, i1 false)
  store ptr %new, ptr %area
  store i64 %new_size, ptr %size_at
  store i64 1, ptr %owned_at
  ret i1 true
stop:
  ret i1 false
}

; Reports a failure at the probe, with the marks of the open rules, unless its expectation has used up its quota.
define zeroext i1 @nestex_note(ptr %s, i64 %expectation, i64 %top) {
entry:
  %quotas = load ptr, ptr field(%s, quotas)
  %quota_at = getelementptr i8, ptr %quotas, i64 %expectation
  %quota = load i8, ptr %quota_at
  %spent = icmp eq i8 %quota, 0
  br i1 %spent, label %skip, label %allocate
allocate:
  %lower = add i8 %quota, -1
  store i8 %lower, ptr %quota_at
  %stack = load ptr, ptr field(%s, stack)
  %bytes = add i64 %top, 8
  %marks = call ptr @PyMem_RawMalloc(i64 %bytes)
  store i64 $NO_MEMORY, ptr field(%s, status)
  %failed = icmp eq ptr %marks, null
  br i1 %failed, label %stop, label %walk
walk:
  %cell = phi i64 [%top, %allocate], [%below, %visit]
  %count = phi i64 [0, %allocate], [%counted, %visit]
  %bottom = icmp eq i64 %cell, 0
  br i1 %bottom, label %report, label %visit
visit:
  %cell_end = getelementptr i8, ptr %stack, i64 %cell
  %value_at = getelementptr i64, ptr %cell_end, i64 -2
  %below_at = getelementptr i64, ptr %cell_end, i64 -1
  %value = load i64, ptr %value_at
  %below = load i64, ptr %below_at
  %mark_at = getelementptr i64, ptr %marks, i64 %count
  store i64 %value, ptr %mark_at
  %is_mark = icmp sle i64 %value, $SCOPE_MARKS
  %one = zext i1 %is_mark to i64
  %counted = add i64 %count, %one
  br label %walk
report:
  store ptr %marks, ptr field(%s, marks)
  store i64 %count, ptr field(%s, mark_count)
  store i64 %expectation, ptr field(%s, expectation)
  %told = call i1 @tell(ptr %s, i64 $NOTE)
  call void @PyMem_RawFree(ptr %marks)
  ret i1 %told
skip:
  ret i1 true
stop:
  ret i1 false
}

; The position past a caseless copy of the text from %from to %to, or -1. %step is 1, or -1 to compare backwards.
; An entry of %folds holds up to three code points, each plus one in 21 bits, first lowest; or 0 for "itself".
define i64 @nestex_same_folded(ptr %s, i64 %from, i64 %to, i64 %pos, i64 %step, ptr %folds, i64 %size) {
entry:
  %forward = icmp sgt i64 %step, 0
  %end = load i64, ptr field(%s, end)
  %first = select i1 %forward, i64 %from, i64 %to
  %last = select i1 %forward, i64 %to, i64 %from
  %edge = select i1 %forward, i64 %end, i64 0
  %lag = select i1 %forward, i64 0, i64 -1
  br label %compare
compare:
  %left = phi i64 [%first, %entry], [%left_now, %have_right]
  %right = phi i64 [%pos, %entry], [%right_now, %have_right]
  %wanted = phi i64 [0, %entry], [%wanted_rest, %have_right]
  %seen = phi i64 [0, %entry], [%seen_rest, %have_right]
  %need_left = icmp eq i64 %wanted, 0
  %need_right = icmp eq i64 %seen, 0
  br i1 %need_left, label %next_left, label %have_left
next_left:
  %finished = icmp eq i64 %left, %last
  br i1 %finished, label %done, label %read_left
read_left:
  %left_at = add i64 %left, %lag
  %left_fold = call i64 @folded(ptr %s, i64 %left_at, ptr %folds, i64 %size)
  %left_next = add i64 %left, %step
  br label %have_left
have_left:
  %left_now = phi i64 [%left, %compare], [%left_next, %read_left]
  %wanted_now = phi i64 [%wanted, %compare], [%left_fold, %read_left]
  br i1 %need_right, label %next_right, label %have_right
next_right:
  %exhausted = icmp eq i64 %right, %edge
  br i1 %exhausted, label %differ, label %read_right
read_right:
  %right_at = add i64 %right, %lag
  %right_fold = call i64 @folded(ptr %s, i64 %right_at, ptr %folds, i64 %size)
  %right_next = add i64 %right, %step
  br label %have_right
have_right:
  %right_now = phi i64 [%right, %have_left], [%right_next, %read_right]
  %seen_now = phi i64 [%seen, %have_left], [%right_fold, %read_right]
  %difference = xor i64 %wanted_now, %seen_now
  %lowest = and i64 %difference, 2097151
  %wanted_rest = lshr i64 %wanted_now, 21
  %seen_rest = lshr i64 %seen_now, 21
  %equal = icmp eq i64 %lowest, 0
  br i1 %equal, label %compare, label %differ
done:
  %result = select i1 %need_right, i64 %right, i64 -1
  ret i64 %result
differ:
  ret i64 -1
}

define private i64 @folded(ptr %s, i64 %index, ptr %folds, i64 %size) {
  %text = load ptr, ptr field(%s, text)
  %width = load i64, ptr field(%s, width)
  %offset = mul i64 %index, %width
  %at = getelementptr i8, ptr %text, i64 %offset
  %point = alloca i64
  store i64 0, ptr %point
  call void @llvm.memcpy.p0.p0.i64(ptr %point, ptr %at, i64 %width, i1 false)
  %character = load i64, ptr %point
  %slot = call i64 @llvm.smin.i64(i64 %character, i64 %size)
  %entry_at = getelementptr i64, ptr %folds, i64 %slot
  %entry = load i64, ptr %entry_at
  %itself = add i64 %character, 1
  %unchanged = icmp eq i64 %entry, 0
  %result = select i1 %unchanged, i64 %itself, i64 %entry
  ret i64 %result
}
