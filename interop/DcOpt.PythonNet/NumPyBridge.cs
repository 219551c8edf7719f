using System.Runtime.CompilerServices;
using Python.Runtime;

namespace DcOpt.PythonNet;

/// <summary>Conversions between NumPy or SciPy arrays and the types of DcOpt. Each takes the GIL for itself.</summary>
public static unsafe class NumPyBridge
{
    /// <summary>
    /// Views a float64 array whose rows or columns are contiguous, or a CSR or CSC matrix; any other real matrix is
    /// copied. The view keeps the Python buffers alive, and is read without the GIL, until the interpreter shuts down.
    /// </summary>
    public static LinearOperator AsOperator(this PyObject matrix)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        using Py.GILState gil = Py.GIL();
        // A finaliser cannot take the GIL, so the buffers of dead views wait in a queue.
        Finalizer.Instance.Collect();
        if (matrix.HasAttr("tocsr"))
            return Sparse(matrix);
        using PyObject array = Arrays.Call("real", matrix, nameof(matrix), false);
        if (TryView(array) is { } view)
            return view;
        using PyObject copy = Arrays.Call("real", array, nameof(matrix), true);
        return TryView(copy)!;
    }

    /// <summary>Copies a number, a list or an array with its shape, for a start, bounds or weights.</summary>
    public static Values ToValues(this PyObject array) => Read(array, nameof(array));

    /// <summary>Copies the entries, with the last axis varying fastest, for the targets of a loss.</summary>
    public static double[] ToDoubles(this PyObject array) => Read(array, nameof(array)).Expand(1);

    /// <summary>The point as a NumPy array in its shape, sharing memory with <see cref="Solution.X"/>.</summary>
    public static PyObject AsNumPy(this Solution solution)
    {
        ArgumentNullException.ThrowIfNull(solution);
        return solution.X.AsNumPy(solution.Shape);
    }

    /// <summary>A NumPy array, by default a vector, that shares these entries and keeps them alive.</summary>
    public static PyObject AsNumPy(this double[] entries, Shape? shape = null)
    {
        ArgumentNullException.ThrowIfNull(entries);
        Require.Length(entries.Length, shape?.Size ?? entries.Length, nameof(entries), "the shape needs");
        var pinned = new Pinned<double>(entries);
        using Py.GILState gil = Py.GIL();
        int[] extents = shape?.Extents.ToArray() ?? [entries.Length];
        return Arrays.Call("view", (long)pinned.Address, extents, new StrongBox<object>(pinned));
    }

    internal static Values Read(PyObject source, string name)
    {
        ArgumentNullException.ThrowIfNull(source, name);
        using Py.GILState gil = Py.GIL();
        using PyObject array = Arrays.Call("real", source, name, true);
        using PyBuffer buffer = array.GetBuffer(PyBUF.STRIDES);
        if (buffer.Dimensions == 0)
            return *(double*)buffer.Buffer;
        var shape = new Shape([.. buffer.Shape!.Select(extent => (int)Math.Min(extent, int.MaxValue))]);
        return new Values(new ReadOnlySpan<double>((double*)buffer.Buffer, shape.Size), shape);
    }

    private static LinearOperator? TryView(PyObject array)
    {
        PyBuffer buffer = array.GetBuffer(PyBUF.STRIDES);
        LinearOperator? view = null;
        try
        {
            return view = LinearOperator.TryStrided((double*)buffer.Buffer, buffer.Shape, buffer.Strides, buffer);
        }
        finally
        {
            if (view is null)
                buffer.Dispose();
        }
    }

    private static LinearOperator Sparse(PyObject matrix)
    {
        using PyObject parts = Arrays.Call("compressed", matrix);
        using PyObject entries = parts[0];
        using PyObject indices = parts[1];
        using PyObject starts = parts[2];
        using PyObject rows = parts[3];
        using PyObject columns = parts[4];
        using PyObject byColumn = parts[5];
        using PyObject wide = parts[6];
        return wide.IsTrue() ? Compressed<long>() : Compressed<int>();

        SparseMatrix<TIndex> Compressed<TIndex>()
            where TIndex : unmanaged, System.Numerics.IBinaryInteger<TIndex> => new(
            Borrow<double>(entries),
            Borrow<TIndex>(indices),
            Borrow<TIndex>(starts),
            rows.As<int>(),
            columns.As<int>(),
            byColumn.IsTrue());
    }

    private static Pinned<T> Borrow<T>(PyObject array)
        where T : unmanaged
    {
        PyBuffer buffer = array.GetBuffer();
        return new Pinned<T>((T*)buffer.Buffer, buffer.Length / sizeof(T), buffer);
    }
}
