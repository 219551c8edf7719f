using NumSharp;
using NumSharp.Backends.Unmanaged;

namespace DcOpt.NumSharp;

/// <summary>Conversions between <see cref="NDArray"/> and the types of DcOpt.</summary>
public static class NDArrayBridge
{
    /// <summary>
    /// Views a matrix of doubles whose rows or columns are contiguous; any other real matrix is copied. The view stays
    /// valid after the array is disposed.
    /// </summary>
    public static LinearOperator AsOperator(this NDArray matrix)
    {
        RequireReal(matrix, nameof(matrix));
        if (matrix.typecode == NPTypeCode.Double && TryView(matrix) is { } view)
            return view;
        using NDArray copy = matrix.astype(np.float64, 'C');
        return TryView(copy)!;
    }

    /// <summary>Copies an array with its shape, for a start, bounds or weights.</summary>
    public static Values ToValues(this NDArray array)
    {
        double[] entries = array.ToDoubles();
        if (array.ndim == 0)
            return new Values(entries[0]);
        return new Values(entries, new Shape([.. array.shape.Select(extent => (int)extent)]));
    }

    /// <summary>Copies the entries, with the last axis varying fastest, for the targets of a loss.</summary>
    public static double[] ToDoubles(this NDArray array)
    {
        RequireReal(array, nameof(array));
        Require.That(array.size <= Array.MaxLength, "array must have fewer than 2^31 entries.");
        using NDArray copy = array.astype(np.float64, 'C');
        return copy.ToArray<double>();
    }

    /// <summary>The point in its shape, sharing memory with <see cref="Solution.X"/>.</summary>
    public static NDArray AsNDArray(this Solution solution)
    {
        ArgumentNullException.ThrowIfNull(solution);
        return new NDArray(solution.X, new global::NumSharp.Shape(solution.Shape.Extents.ToArray()));
    }

    private static unsafe LinearOperator? TryView(NDArray matrix) => LinearOperator.TryStrided(
        matrix.Unsafe.Pointer<double>(), matrix.shape, matrix.strides, new Lease(matrix.GetData()));

    private static void RequireReal(NDArray array, string name)
    {
        ArgumentNullException.ThrowIfNull(array, name);
        ObjectDisposedException.ThrowIf(array.IsDisposed, array);
        Require.That(
            array.dtype.kind is 'b' or 'i' or 'u' or 'f',
            $"{name} must hold real numbers, got dtype {array.dtype}.");
        Require.That(array.size > 0, $"{name} must not be empty.");
    }

    /// <summary>A counted reference, because disposing the last array over a buffer frees it at once.</summary>
    private sealed class Lease(IArraySlice buffer)
    {
        private readonly IArraySlice? held =
            buffer.TryAddRef() ? buffer : throw new ObjectDisposedException(nameof(NDArray));

        ~Lease() => held?.Abandon();
    }
}
