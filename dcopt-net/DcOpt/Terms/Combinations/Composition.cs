namespace DcOpt;

/// <summary>A term applied to the value of a map.</summary>
public class Composition : Term, ISpecialisable, ILipschitzGradient, IDifferenceOfConvex, IMaxOfPieces, IComposite
{
    // The traits of the outer term that survive any map.

    private const Traits Inherited = Traits.Set | Traits.CallsBack | Traits.Gradient;

    private double[] inner = [], outerSlope = [];
    private PulledBackJudge? pulledBack;

    internal Composition(Term outer, Map map)
    {
        ArgumentNullException.ThrowIfNull(map);
        (Outer, Map) = (outer, map);
        Depth = 1 + Math.Max(outer.Depth, map.Depth);
        Require.That(Depth <= MaxDepth, $"An expression may nest at most {MaxDepth} deep.");
        Shape.Common(map.Range, "the value of the map", outer.Domain, outer.Name);
        Traits kept = Inherited;
        if (map.IsAffine)
            kept |= Traits.Smooth | Traits.Convex | Traits.MaxOfAffine;
        else if (map.IsSmooth)
            kept |= Traits.Smooth;
        if (map.IsConvex && outer.Is(Traits.Increasing))
            kept |= Traits.ConvexFunction;
        Traits = outer.Traits & kept | (map.CallsBack ? Traits.CallsBack : Traits.None);
    }

    /// <inheritdoc/>
    public override Shape? Domain => Map.Domain;

    Term IComposite.Outer => Outer;

    Map IComposite.Map => Map;

    internal Term Outer { get; private set; }

    internal Map Map { get; private set; }

    internal override string Name => GetType() == typeof(Composition) ? $"{Outer.Name}.of({Map.Name})" : base.Name;

    bool IMaxOfPieces.SuitsAnyProx => true;

    internal override Traits Traits { get; }

    internal override int Depth { get; }

    internal override long Work => Map.Work;

    /// <inheritdoc/>
    public override Term Of(Map map) => new Composition(Outer, new ChainedMap(Map, map));

    Term ISpecialisable.Specialise(Shape shape) => Outer is IConstraintRows set ? set.AsConstraint().Of(Map) : this;

    internal override double Value(ReadOnlySpan<double> x)
    {
        Map.Apply(x, inner);
        return Outer.Value(inner);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Map.Apply(x, inner);
        double value = Outer.Gradient(inner, outerSlope);
        Map.Adjoint(x, outerSlope, gradient);
        return value;
    }

    double ILipschitzGradient.Lipschitz(double accuracy)
    {
        if (!Map.IsAffine)
            return double.PositiveInfinity;
        return Outer.Lipschitz(accuracy) * Lanczos.SquaredNorm(Map.Jacobian(new double[Size]), accuracy);
    }

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() =>
        Map.IsSmooth && Outer.Split() is var (convex, subtracted) ? (convex.Of(Map), subtracted.Of(Map)) : null;

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        Map.Apply(x, inner);
        pulledBack!.Attach(judge, x);
        bool complete = Outer.ChoosePiece(inner, eta, pulledBack, outerSlope);
        Map.Adjoint(x, outerSlope, slope);
        return complete && Map.IsSmooth;
    }

    internal override void ListInputs(CallerInputs inputs)
    {
        Map.ListInputs(inputs);
        Outer.ListInputs(inputs);
    }

    private protected override void Prepare(Binding binding)
    {
        Map = Map.Bind(binding);
        Outer = Outer.Bind(new(Map.OutputShape));
        (inner, outerSlope) = (new double[Outer.Size], new double[Outer.Size]);
        pulledBack = new PulledBackJudge(Map);
    }
}
