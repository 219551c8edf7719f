using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace DcOpt.Native;

/// <summary>The functions of dcopt.h. No exception leaves them.</summary>
internal static unsafe class Exports
{
    private static readonly Lazy<nint> LazyTable = new(BuildTable);

    [ThreadStatic]
    private static byte[]? errorText;

    [ThreadStatic]
    private static byte[]? readText;

    /// <summary>The address of the function table, which the pythonnet bridge hands to Python.</summary>
    public static nint Table => LazyTable.Value;

    [UnmanagedCallersOnly(EntryPoint = "dcopt_create")]
    public static Code Create(byte* kind, Arg* args, int count, long* result) => Guard(() =>
    {
        *Present(result, nameof(result)) = 0;
        var arguments = new Arguments(args, count);
        object made = Kinds.Create(Arguments.Utf8(kind, nameof(kind)), arguments);
        arguments.RequireAllRead();
        *result = Handles.Add(made);
    });

    [UnmanagedCallersOnly(EntryPoint = "dcopt_run")]
    public static Code Run(byte* action, Arg* args, int count, long* result) => Guard(() =>
    {
        *Present(result, nameof(result)) = 0;
        Garbage.CollectIfWorthwhile();
        object outcome = Actions.Run(Arguments.Utf8(action, nameof(action)), new Arguments(args, count));
        *result = Handles.Add(outcome);
        Garbage.ReleaseIfLarge();
    });

    [UnmanagedCallersOnly(EntryPoint = "dcopt_summarise")]
    public static Code Summarise(long result, long index, Summary* summary) => Guard(() =>
    {
        Summary* target = Present(summary, nameof(summary));
        *target = Readings.Summarise(Handles.Get<object>(result, nameof(result)), index);
    });

    [UnmanagedCallersOnly(EntryPoint = "dcopt_read")]
    public static Code Read(
        long source, byte* name, long index, double* target, long capacity, long* length) => Guard(() =>
    {
        object owner = Handles.Get<object>(source, nameof(source));
        ReadOnlySpan<double> values = Readings.Array(owner, Arguments.Utf8(name, nameof(name)), index);
        *Present(length, nameof(length)) = values.Length;
        if (capacity >= values.Length && !values.IsEmpty)
            values.CopyTo(new Span<double>(Present(target, "out"), values.Length));
    });

    [UnmanagedCallersOnly(EntryPoint = "dcopt_text")]
    public static Code Text(long source, byte* name, long index, byte** text) => Guard(() =>
    {
        object? owner = source == 0 ? null : Handles.Get<object>(source, nameof(source));
        string value = Readings.Text(owner, Arguments.Utf8(name, nameof(name)), index);
        *Present((nint*)text, nameof(text)) = (nint)Keep(value, ref readText);
    });

    [UnmanagedCallersOnly(EntryPoint = "dcopt_release")]
    public static Code Release(long handle) => Guard(() => Handles.Release(handle));

    [UnmanagedCallersOnly(EntryPoint = "dcopt_use_lapack")]
    public static Code UseLapack(byte* source, nint dgemm, nint dsyevd, nint dgesdd) =>
        Guard(() => Lapack.Current = new Lapack(Arguments.Utf8(source, nameof(source)), dgemm, dsyevd, dgesdd));

    [UnmanagedCallersOnly(EntryPoint = "dcopt_last_error")]
    public static byte* LastError() => errorText is null ? Literal("\0"u8) : Literal(errorText);

    [UnmanagedCallersOnly(EntryPoint = "dcopt_function_table")]
    public static nint FunctionTable() => Table;

    private static Code Guard(Action work)
    {
        try
        {
            work();
            return Code.Ok;
        }
        catch (Exception error)
        {
            var (code, message) = Describe(error);
            Record(message);
            return code;
        }
    }

    private static (Code Code, string Message) Describe(Exception error) => error switch
    {
        InterfaceException known => (known.Code, error.Message),
        OutOfMemoryException => (Code.OutOfMemory, error.Message),
        OverflowException => (Code.OutOfMemory, "The problem is too large to index."),
        ArgumentNullException => (Code.InvalidArgument, error.Message),

        // The other subclasses, as for an index out of range, mean a fault of the library's.
        ArgumentException when error.GetType() == typeof(ArgumentException) => (Code.InvalidArgument, error.Message),
        _ => (Code.InternalError, error.ToString()),
    };

    private static void Record(string message)
    {
        try
        {
            Keep(message, ref errorText);
        }
        catch (OutOfMemoryException)
        {
            errorText = null;
        }
    }

    /// <summary>The text at a fixed address, in a buffer that the thread reuses.</summary>
    private static byte* Keep(string text, ref byte[]? buffer)
    {
        int length = Encoding.UTF8.GetByteCount(text);
        if (buffer is null || buffer.Length <= length)
            buffer = GC.AllocateArray<byte>(2 * length + 1, pinned: true);
        buffer[Encoding.UTF8.GetBytes(text, buffer)] = 0;
        return Literal(buffer);
    }

    /// <summary>The address of bytes that never move.</summary>
    private static byte* Literal(ReadOnlySpan<byte> bytes) =>
        (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(bytes));

    private static T* Present<T>(T* pointer, string name)
        where T : unmanaged =>
        pointer != null ? pointer : throw new ArgumentException($"{name} must not be null.");

    private static nint BuildTable()
    {
        ReadOnlySpan<nint> functions =
        [
            (nint)(delegate* unmanaged<byte*, Arg*, int, long*, Code>)&Create,
            (nint)(delegate* unmanaged<byte*, Arg*, int, long*, Code>)&Run,
            (nint)(delegate* unmanaged<long, long, Summary*, Code>)&Summarise,
            (nint)(delegate* unmanaged<long, byte*, long, double*, long, long*, Code>)&Read,
            (nint)(delegate* unmanaged<long, byte*, long, byte**, Code>)&Text,
            (nint)(delegate* unmanaged<long, Code>)&Release,
            (nint)(delegate* unmanaged<byte*, nint, nint, nint, Code>)&UseLapack,
            (nint)(delegate* unmanaged<byte*>)&LastError,
        ];
        var table = (nint*)NativeMemory.Alloc((nuint)functions.Length, (nuint)sizeof(nint));
        functions.CopyTo(new Span<nint>(table, functions.Length));
        return (nint)table;
    }
}
