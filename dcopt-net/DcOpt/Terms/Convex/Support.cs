namespace DcOpt;

/// <summary>The support function of a bounded set Y: the largest yᵀx over y in Y.</summary>
public sealed class Support : Term, IMaxOfPieces
{
    private readonly bool finitelyMany;
    private Indicator set;
    private ISupportFunction extremes = null!;
    private double[] scaled = [], maximiser = [];

    /// <summary>Creates the term.</summary>
    /// <param name="set">
    /// A finite <see cref="Box"/>, a ball, a <see cref="Simplex"/>, a <see cref="Polytope"/> or an
    /// <see cref="Ellipsoid"/>.
    /// </param>
    public Support(Indicator set)
        : this(set, finitelyMany: false)
    {
    }

    private Support(Indicator set, bool finitelyMany)
    {
        ArgumentNullException.ThrowIfNull(set);
        Require.That(IsBoundedConvex(set), $"set must be convex and bounded, which {set.Name} is not.");
        (this.set, this.finitelyMany) = (set, finitelyMany);
    }

    /// <inheritdoc/>
    public override Shape? Domain => set.Domain;

    /// <summary>max xⱼ, as a maximum over the vertices of the simplex alone.</summary>
    internal static Support LargestEntry { get; } = new(new Simplex(), finitelyMany: true);

    internal override Traits Traits =>
        Traits.ConvexFunction | Traits.Prox | Traits.MaxOfAffine
        | (set.Is(Traits.NonNegative) ? Traits.Increasing : Traits.None);

    internal override double Value(ReadOnlySpan<double> x) => Gradient(x, maximiser);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        extremes.Maximise(x, gradient);
        return Vec.Dot(x, gradient);
    }

    // Moreau's decomposition.
    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        Vec.Scale(1 / step, v, scaled);
        set.Project(scaled, null, u);
        Vec.Subtract(scaled, u, u);
        Vec.Scale(step, u);
    }

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        extremes.Maximise(x, slope);
        return extremes.ChoosePoint(x, eta, judge, judge.TakesMixtures && !finitelyMany, slope);
    }

    private protected override void Prepare(Binding binding)
    {
        set = (Indicator)set.Bind(binding);
        Require.That(
            IsBoundedConvex(set),
            $"set must be bounded, but {set.Name} leaves some of the {Size} entries free.");
        extremes = (ISupportFunction)set;
        scaled = new double[Size];
        maximiser = new double[Size];
    }

    private static bool IsBoundedConvex(Term set) => set is ISupportFunction { IsBounded: true };
}
