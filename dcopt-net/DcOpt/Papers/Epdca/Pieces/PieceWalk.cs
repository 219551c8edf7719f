namespace DcOpt;

/// <summary>Goes through the pieces of a maximum that lie within η of the top, without storing them.</summary>
internal abstract class PieceWalk
{
    /// <summary>The most choices that may be open at once, which bounds the recursion of a walk.</summary>
    protected const int MaxDepth = 64;

    /// <summary>Sees a piece's slope at x, and how far it lies below the top there. False ends the walk.</summary>
    public delegate bool Visitor(ReadOnlySpan<double> slope, double gap);

    /// <summary>The walk for a problem's g; null if g has no kinks, or too many terms.</summary>
    public static PieceWalk? OfSubtracted(Problem problem)
    {
        if (problem.Subtracted.All(Traits.Differentiable) || problem.Subtracted.Parts.Length > MaxDepth)
            return null;

        // A visitor may evaluate g, so the walk needs copies with work arrays of their own.
        PieceWalk? walk = null;
        foreach (var (weight, term) in problem.Subtracted.Parts)
            walk = new SumWalk(weight, Of(term.Bind(problem.Binding)), walk, problem.Size);
        return walk;
    }

    /// <summary>Starts with a top piece. Returns whether every piece was visited.</summary>
    public abstract bool Walk(ReadOnlySpan<double> x, double eta, Visitor visit);

    private static PieceWalk Of(Term term) => term switch
    {
        _ when term.Is(Traits.Differentiable) => new OfferedWalk(term),
        IComposite { Map.IsSmooth: true } composite => new ComposedWalk(Of(composite.Outer), composite.Map),
        IRivalPieces rivals => new RivalWalk(term, rivals),
        ILargestMagnitudes largest => new TopKWalk(largest, term.Size),
        _ => new OfferedWalk(term),
    };

    /// <summary>weight·first + rest: each piece of the first, with those of the rest that η still allows.</summary>
    private sealed class SumWalk(double weight, PieceWalk first, PieceWalk? rest, int size) : PieceWalk
    {
        private readonly double[] point = new double[size], firstSlope = new double[size], total = new double[size];
        private Visitor visitSum = null!;
        private Visitor? visitFirst, visitRest;
        private double allowedGap, firstGap;

        public override bool Walk(ReadOnlySpan<double> x, double eta, Visitor visit)
        {
            x.CopyTo(point);
            allowedGap = eta;
            visitSum = visit;
            return first.Walk(x, eta / weight, visitFirst ??= VisitFirst);
        }

        private bool VisitFirst(ReadOnlySpan<double> slope, double gap)
        {
            Vec.Scale(weight, slope, firstSlope);
            firstGap = weight * gap;
            return rest is null
                ? visitSum(firstSlope, firstGap)
                : rest.Walk(point, Math.Max(allowedGap - firstGap, 0), visitRest ??= VisitRest);
        }

        private bool VisitRest(ReadOnlySpan<double> slope, double gap)
        {
            Vec.Step(firstSlope, 1, slope, total);
            return visitSum(total, firstGap + gap);
        }
    }

    /// <summary>A maximum applied to a smooth map: a slope y of the maximum gives the slope Jᵀy.</summary>
    private sealed class ComposedWalk(PieceWalk outer, Map map) : PieceWalk
    {
        private readonly double[] point = new double[map.Shape.Size], pulledBack = new double[map.Shape.Size];
        private readonly double[] rows = new double[map.OutputShape.Size];
        private Visitor visitWhole = null!;
        private Visitor? visitOuter;

        public override bool Walk(ReadOnlySpan<double> x, double eta, Visitor visit)
        {
            x.CopyTo(point);
            map.Apply(x, rows);
            visitWhole = visit;
            return outer.Walk(rows, eta, visitOuter ??= VisitOuter);
        }

        private bool VisitOuter(ReadOnlySpan<double> slope, double gap)
        {
            map.Adjoint(point, slope, pulledBack);
            return visitWhole(pulledBack, gap);
        }
    }
}
