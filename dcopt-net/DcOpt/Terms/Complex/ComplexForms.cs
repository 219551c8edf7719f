using System.Numerics;
using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// Problems in a complex x. The solver sees the real array in the same memory: pairs of a real and an imaginary part,
/// along a last axis that is twice as long. A gradient is then ∂/∂Re + i ∂/∂Im.
/// </summary>
public static class ComplexForms
{
    /// <summary>
    /// The same penalty or set for a complex x: it acts on moduli, on the norms of groups, or on the spectrum of the
    /// complex matrix. Sums and real affine maps are followed. A term that is made from pairs needs no such step.
    /// </summary>
    /// <exception cref="ArgumentException">The term has no meaning for a complex x.</exception>
    public static Term OnComplex(this Term term)
    {
        ArgumentNullException.ThrowIfNull(term);
        return term switch
        {
            IComplexForm own => own.OnPairs(),
            Sum => new Sum([.. Sum.Flatten(term).Select(part => part with { Term = part.Term.OnComplex() })]),
            IComposite { Map.IsAffine: true } of when term.GetType() == typeof(Composition) =>
                of.Outer.OnComplex().Of(of.Map.OnComplex()),
            IEntrywisePenalty { Penalty: var penalty } =>
                term is L1 ? new GroupL2(penalty.Lam, 2) : new Grouped(penalty, 2),
            IGroupPenalty { Groups.IsWhole: true } or IGroupBalls { Groups.IsWhole: true } => term,
            Sphere or Constant => term,
            IGroupPenalty { Penalty: L1 norm } each => new GroupL2(norm.Lam, each.Groups.InPairs()),
            IGroupPenalty each => new Grouped(each.Penalty, each.Groups.InPairs()),
            IGroupBalls balls => new GroupBall(balls.Radius, balls.Groups.InPairs()),
            SingularValueTerm => new RealEmbedding(term, 0.5),
            _ when term.Is(Traits.SignFree | Traits.Prox) => new OfModuli(term),
            _ => throw new ArgumentException($"{term.Name} needs a real x, but x is complex."),
        };
    }

    /// <summary>
    /// Views a complex matrix. It takes pairs to pairs, and its transpose is the conjugate transpose.
    /// </summary>
    public static unsafe LinearOperator AsOperator(this Complex[,] matrix)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        var pinned = new Pinned<Complex>(matrix);
        var pairs = new Pinned<double>((double*)pinned.Address, 2 * pinned.Length, pinned);
        return new ComplexMatrix(pairs, matrix.GetLength(0), matrix.GetLength(1), columnMajor: false);
    }

    /// <summary>The pairs of a complex array, as targets, a centre or a start.</summary>
    /// <param name="entries">The entries, with the last axis varying fastest.</param>
    /// <param name="shape">The shape of the complex array; by default a vector.</param>
    public static Values ToPairs(this ReadOnlySpan<Complex> entries, Shape? shape = null) =>
        new(MemoryMarshal.Cast<Complex, double>(entries), shape?.InPairs());

    /// <summary>Views pairs, such as <see cref="Solution.X"/>, as complex numbers.</summary>
    public static Span<Complex> AsComplex(this double[] pairs)
    {
        ArgumentNullException.ThrowIfNull(pairs);
        Require.That(pairs.Length % 2 == 0, "pairs must have an even length.");
        return MemoryMarshal.Cast<double, Complex>(pairs.AsSpan());
    }

    /// <summary>The same real affine map, for a complex x.</summary>
    internal static Map OnComplex(this Map map)
    {
        Require.That(map.IsAffine, $"{map.Name} needs a real x, but x is complex.");
        if (map is Differences differences)
            return differences.OnPairs();
        bool isComplex = CallerInputs.Of(map).Matrices.Exists(input => input.Matrix.RangeWidth == 2);
        return isComplex ? map : new MapOnPairs(map);
    }
}
