using System.Runtime.InteropServices;

namespace DcOpt.Native;

/// <summary>The named arguments of one call, checked as they are read.</summary>
internal sealed unsafe class Arguments
{
    // Counts past these limits can only be a caller's mistake, and are refused before any memory is read.
    private const int MaxArguments = 1000;
    private const int MaxAxes = 64;
    private const long MaxEntries = 1L << 56;

    private readonly Dictionary<string, Arg> unread = [];

    public Arguments(Arg* args, int count)
    {
        if (count is < 0 or > MaxArguments || (args == null && count > 0))
            throw new ArgumentException($"args must not be null, and count must be between 0 and {MaxArguments}.");
        for (int i = 0; i < count; i++)
        {
            string name = Utf8(args[i].Name, "The name of an argument");
            if (!unread.TryAdd(name, args[i]))
                throw new ArgumentException($"{name} is given twice.");
        }
    }

    /// <summary>The names not read so far.</summary>
    public string[] Unread => [.. unread.Keys];

    public static string Utf8(byte* text, string name) =>
        Marshal.PtrToStringUTF8((nint)text) ?? throw new ArgumentException($"{name} must not be null.");

    public bool Has(string name) => unread.ContainsKey(name);

    public bool Is(string name, ArgType type) => unread.TryGetValue(name, out Arg arg) && arg.Type == type;

    public void RequireAllRead()
    {
        if (unread.Count > 0)
            throw new ArgumentException($"{Unread[0]} is not an argument here.");
    }

    public double Number(string name) =>
        Is(name, ArgType.Integer) ? Take(name, ArgType.Integer).Integer : Take(name, ArgType.Number).Number;

    public double? OptionalNumber(string name) => Has(name) ? Number(name) : null;

    public long Long(string name)
    {
        if (Is(name, ArgType.Integer))
            return Take(name, ArgType.Integer).Integer;
        double value = Number(name);
        if (!double.IsInteger(value) && !double.IsInfinity(value))
            throw new ArgumentException($"{name} must be a whole number, got {Require.Text(value)}.");
        return (long)value;
    }

    /// <summary>A count; one too large for any array is as good as the largest.</summary>
    public int Integer(string name) => (int)Math.Clamp(Long(name), int.MinValue, int.MaxValue);

    public int? OptionalInteger(string name) => Has(name) ? Integer(name) : null;

    public int Extent(string name)
    {
        long extent = Long(name);
        if (extent is < 0 or >= int.MaxValue)
            throw new ArgumentException($"{name} must be between 0 and 2^31 - 2.");
        return (int)extent;
    }

    public bool Flag(string name, bool otherwise = false) => Has(name) ? Number(name) != 0 : otherwise;

    public string? OptionalText(string name) => Has(name) ? Utf8((byte*)Take(name, ArgType.Text).Data, name) : null;

    public T Object<T>(string name) => Handles.Get<T>(Take(name, ArgType.Handle).Integer, name);

    public T[] Objects<T>(string name) =>
        Has(name) ? [.. Longs(name).ToArray().Select(handle => Handles.Get<T>(handle, name))] : [];

    public Callback Function(string name)
    {
        Arg arg = Take(name, ArgType.Callback);
        Require.That(arg.Data != null, $"{name} must not be null.");
        return new Callback((nint)arg.Data, arg.Integer);
    }

    public Callback? OptionalFunction(string name) => Has(name) ? Function(name) : null;

    /// <summary>Memory of the caller's, of any length.</summary>
    public Pinned<T> Memory<T>(string name, ArgType type)
        where T : unmanaged
    {
        Arg arg = Take(name, type);
        Require.That(
            arg.Integer is >= 0 and < MaxEntries && (arg.Data != null || arg.Integer == 0),
            $"{name} has a null pointer or an impossible length.");
        return new Pinned<T>((T*)arg.Data, arg.Integer);
    }

    public ReadOnlySpan<long> Longs(string name) => Small<long>(name, ArgType.Int64s);

    public ReadOnlySpan<double> Vector(string name) => Small<double>(name, ArgType.Doubles);

    public ReadOnlySpan<double> OptionalVector(string name) => Has(name) ? Vector(name) : [];

    /// <summary>A number, or an array with its shape.</summary>
    public Values Values(string name)
    {
        if (!Is(name, ArgType.Doubles))
            return Number(name);
        Arg arg = unread[name];
        ReadOnlySpan<double> entries = Vector(name);
        Require.That(!entries.IsEmpty, $"{name} must not be empty.");
        Require.That(arg.Shape == null || arg.Ndim is > 0 and <= MaxAxes, $"{name} has an impossible number of axes.");
        return new Values(entries, arg.Shape == null ? null : ToShape(new(arg.Shape, arg.Ndim), name));
    }

    public Values? OptionalValues(string name) => Has(name) ? Values(name) : null;

    public Shape Shape(string name) => ToShape(Longs(name), name);

    /// <summary>A block size, or all indices with the size of each group in "sizes".</summary>
    public Groups Groups(string name)
    {
        if (!Is(name, ArgType.Int64s))
            return Integer(name);
        // An index that is out of range stays so, for the term to refuse.
        int[] indices = [.. Longs(name).ToArray().Select(index => (int)Math.Clamp(index, -1, int.MaxValue))];
        return Split<int>(indices, name, "sizes");
    }

    /// <summary>Cuts the entries of one argument into consecutive parts, whose sizes another gives.</summary>
    public T[][] Split<T>(ReadOnlySpan<T> entries, string name, string sizesName)
    {
        long[] sizes = [.. Longs(sizesName)];
        int length = entries.Length;
        Require.That(
            sizes.All(size => size >= 0 && size <= length) && sizes.Sum() == length,
            $"{sizesName} must add up to the length of {name}.");
        var parts = new T[sizes.Length][];
        for (int i = 0; i < parts.Length; i++)
        {
            parts[i] = entries[..(int)sizes[i]].ToArray();
            entries = entries[(int)sizes[i]..];
        }
        return parts;
    }

    public static Shape ToShape(ReadOnlySpan<long> extents, string name)
    {
        Require.That(
            extents.Length is > 0 and <= MaxAxes && !extents.ContainsAnyExceptInRange(1, int.MaxValue),
            $"{name} has an empty or impossible shape.");
        return new Shape([.. extents.ToArray().Select(extent => (int)extent)]);
    }

    private ReadOnlySpan<T> Small<T>(string name, ArgType type)
        where T : unmanaged
    {
        Pinned<T> memory = Memory<T>(name, type);
        Require.That(memory.Length <= Array.MaxLength, $"{name} must have fewer than 2^31 entries.");
        MemoryBudget.Require(memory.Length);
        return new(memory.Address, (int)memory.Length);
    }

    private Arg Take(string name, ArgType type)
    {
        if (!unread.Remove(name, out Arg arg))
            throw new ArgumentException($"{name} is missing.");
        if (arg.Type != type)
            throw new ArgumentException($"{name} must be of type {type}, got {arg.Type}.");
        return arg;
    }
}
