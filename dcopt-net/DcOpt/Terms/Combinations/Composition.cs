namespace DcOpt;

/// <summary>A term applied to the value of a map.</summary>
public class Composition : Term, ISpecialisable, ILipschitzGradient, IDifferenceOfConvex, IMaxOfPieces, IComposite
{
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
        Traits kept = map.IsAffine ? Traits.Smooth | Traits.Convex | Traits.MaxOfAffine : map.IsSmooth ? Traits.Smooth : Traits.None;
        if (map.IsConvex && outer.Is(Traits.Increasing))
            kept |= Traits.ConvexFunction;
        Traits = outer.Traits & (Inherited | kept) | (map.CallsBack ? Traits.CallsBack : Traits.None);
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

    double ILipschitzGradient.Lipschitz(double accuracy) =>
        Map.IsAffine ? Outer.Lipschitz(accuracy) * Lanczos.SquaredNorm(Map.Jacobian(new double[Size]), accuracy) : double.PositiveInfinity;

    (Term Convex, Term Subtracted)? IDifferenceOfConvex.Split() =>
        Map.IsSmooth && Outer.Split() is var (convex, subtracted) ? (convex.Of(Map), subtracted.Of(Map)) : null;

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        Map.Apply(x, inner);
        pulledBack!.Aim(judge, x);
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

    /// <summary>Rates a slope y of the outer term as the slope Jᵀy of the whole.</summary>
    private sealed class PulledBackJudge(Map map) : PieceJudge
    {
        private PieceJudge judge = null!;
        private double[] point = [], pulled = [], move = [];

        public override bool IsQuadratic => judge.IsQuadratic;

        public override bool TakesMixtures => judge.TakesMixtures;

        public void Aim(PieceJudge whole, ReadOnlySpan<double> x)
        {
            if (point.Length == 0)
                (point, pulled, move) = (new double[x.Length], new double[x.Length], new double[x.Length]);
            judge = whole;
            x.CopyTo(point);
        }

        public override double Cost(ReadOnlySpan<double> slope, double gap)
        {
            map.Adjoint(point, slope, pulled);
            return judge.Cost(pulled, gap);
        }

        public override void Move(ReadOnlySpan<double> slope, Span<double> displacement)
        {
            map.Adjoint(point, slope, pulled);
            judge.Move(pulled, move);
            map.Jacobian(point).Multiply(move, displacement);
        }
    }
}
