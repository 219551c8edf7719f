namespace DcOpt;

/// <summary>
/// The orthonormal cosine transform of an array on a grid. It makes the sum of squared differences between neighbours
/// diagonal (Strang 1999). It works in single precision, so it suits corrections and not solutions.
/// </summary>
internal sealed class CosineTransform
{
    // A shorter axis holds channels, such as colours or the parts of a complex number, and is left as it is.
    private const int ShortestAxis = 5;

    private readonly (int Length, int Stride)[] axes;
    private readonly CosineAxis[] transforms;

    public CosineTransform(ReadOnlySpan<int> extents)
    {
        int size = new Shape(extents).Size, stride = size;
        List<(int Length, int Stride)> kept = [];
        foreach (int extent in extents)
        {
            stride /= extent;
            if (extent >= ShortestAxis)
                kept.Add((extent, stride));
        }

        axes = [.. kept];
        transforms = [.. axes.Select(axis => new CosineAxis(size, axis.Length, axis.Stride))];
    }

    /// <summary>Whether there are two axes to transform, so that the lanes of a register have lines to take.</summary>
    public static bool Suits(ReadOnlySpan<int> extents) => extents.ToArray().Count(each => each >= ShortestAxis) >= 2;

    public void Forward(float[] values)
    {
        foreach (CosineAxis transform in transforms)
            transform.Forward(values);
    }

    public void Inverse(float[] values)
    {
        foreach (CosineAxis transform in transforms)
            transform.Inverse(values);
    }

    /// <summary>Solves in place with the operator that has this diagonal in the cosine basis.</summary>
    public void Divide(float[] values, Symbol symbol)
    {
        foreach (CosineAxis transform in transforms.AsSpan(1))
            transform.Forward(values);
        transforms[0].Divide(values, symbol);
        foreach (CosineAxis transform in transforms.AsSpan(1))
            transform.Inverse(values);
    }

    /// <summary>Replaces each value by the mean of it and its two neighbours, along each axis in turn.</summary>
    public void Blur(float[] values, float[] work)
    {
        foreach (var (length, stride) in axes)
        {
            values.CopyTo(work, 0);
            for (int slab = 0; slab < values.Length; slab += length * stride)
            {
                int last = slab + (length - 1) * stride;
                for (int j = slab; j < last + stride; j++)
                {
                    int before = j < slab + stride ? j : j - stride, after = j < last ? j + stride : j;
                    values[j] = (work[before] + work[j] + work[after]) / 3;
                }
            }
        }
    }
}
