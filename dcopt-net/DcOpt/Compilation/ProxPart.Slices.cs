using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace DcOpt;

// The value and the prox of a short slice of the entries. Several threads may each take their own.
internal sealed partial class ProxPart
{
    // Stands for the norm of a zero block in a division.
    private const double LeastNorm = 1e-300;

    /// <summary>
    /// The size of the blocks whose norms it sums; 1 for an ℓ1 norm in a box, and 0 for anything else.
    /// </summary>
    public int NormBlock => core is null ? 1 : core.Is(Traits.Norm) ? Radial?.Groups.BlockSize ?? 0 : 0;

    /// <summary>Whether it is a sum of terms on slices of this length.</summary>
    public bool SplitsInto(int length) =>
        IsSeparable || (Radial?.Groups.BlockSize is > 0 and int block && length % block == 0);

    /// <summary>The least known ρ that makes P + ½ρ‖x‖² convex; may be infinite.</summary>
    public double WeakConvexity() => IsConvex ? 0 : weight * core!.WeakConvexity();

    /// <summary>The entries of <see cref="Prox"/> from the first on.</summary>
    [SkipLocalsInit]
    public void ProxOfSlice(int first, ReadOnlySpan<double> v, double step, Span<double> u)
    {
        if (!IsSeparable)
        {
            int block = Radial!.Groups.BlockSize;
            Span<double> norms = stackalloc double[v.Length / block], factors = stackalloc double[norms.Length];
            Blocks.Norms(v, block, norms);
            Radial.Penalty.ProxOfSlice(first / block, norms, step * weight, factors);
            TensorPrimitives.MaxNumber(norms, LeastNorm, norms);
            TensorPrimitives.Divide(factors, norms, factors);
            Blocks.Scale(v, block, factors, u);
        }
        else if (core is null)
        {
            ShrinkAndClip(first, v, step, u);
        }
        else if (l1.IsAbsent && Box is null && units is null)
        {
            entrywise!.ProxOfSlice(first, v, step * weight, u);
        }
        else
        {
            for (int j = 0; j < v.Length; j++)
                u[j] = ProxAt(first + j, v[j], step);
        }
    }

    /// <summary>The part of <see cref="Value"/> that these entries give.</summary>
    [SkipLocalsInit]
    public double ValueOfSlice(int first, ReadOnlySpan<double> x)
    {
        if (!IsSeparable)
        {
            int block = Radial!.Groups.BlockSize;
            Span<double> norms = stackalloc double[x.Length / block];
            Blocks.Norms(x, block, norms);
            return weight * Radial.Penalty.ValueOfSlice(first / block, norms);
        }

        if (core is null && l1.IsUniform)
            return l1.AddValue(0, x);
        if (l1.IsAbsent && units is null)
            return weight * entrywise!.ValueOfSlice(first, x);
        double value = 0;
        for (int j = 0; j < x.Length; j++)
            value += ChangeAt(first + j, 0, x[j]);
        return value;
    }

    private void ShrinkAndClip(int first, ReadOnlySpan<double> v, double step, Span<double> u)
    {
        int j = 0;
        if (l1.IsUniform)
        {
            l1.Prox(v, step, u);
            j = v.Length;
        }

        for (; j + Vector<double>.Count <= v.Length; j += Vector<double>.Count)
        {
            Vector<double> value = new(v[j..]), threshold = step * l1.VectorAt(first + j);
            (value - Vector.ClampNative(value, -threshold, threshold)).CopyTo(u[j..]);
        }

        for (; j < v.Length; j++)
            u[j] = l1.ProxAt(first + j, v[j], step);
        if (Box is not null)
            TensorPrimitives.Clamp<double>(u, Box.Lower.AsSpan(first, u.Length), Box.Upper.AsSpan(first, u.Length), u);
    }
}
