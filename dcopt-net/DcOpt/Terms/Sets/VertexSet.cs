using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>The convex hull of a list of vertices.</summary>
public abstract class VertexSet : Indicator, ISupportFunction
{
    private double[] gaps = [], costs = [], first = [], second = [];

    private protected VertexSet()
    {
    }

    private protected abstract int VertexCount { get; }

    void ISupportFunction.Maximise(ReadOnlySpan<double> c, Span<double> y)
    {
        Heights(c, gaps);
        Vertex(TensorPrimitives.IndexOfMax<double>(gaps), y);
    }

    /// <summary>
    /// The cost is concave, so its least value over the eta-active part is at a vertex of that part: one of the
    /// set's own, or the point where an edge leaves it (Lu, Zhou and Sun 2019, section 5.2).
    /// </summary>
    bool ISupportFunction.ChoosePoint(
        ReadOnlySpan<double> x, double eta, PieceJudge judge, bool mixtures, Span<double> y)
    {
        Heights(x, gaps);
        TensorPrimitives.Subtract(TensorPrimitives.Max<double>(gaps), gaps, gaps);
        int active = 0;
        foreach (double gap in gaps)
            active += gap <= eta ? 1 : 0;
        if (!mixtures && active <= 1)
            return true;
        double best = judge.Cost(y, 0);
        for (int i = 0; i < VertexCount && !SolveScope.ShouldStop(); i++)
        {
            if (!mixtures && gaps[i] > eta)
                continue;
            Vertex(i, first);
            costs[i] = judge.Cost(first, gaps[i]);
            if (gaps[i] <= eta && costs[i] < best)
            {
                best = costs[i];
                first.CopyTo(y);
            }
        }

        // By concavity a crossing can win only if the vertex beyond it would.
        for (int outside = 0; mixtures && outside < VertexCount; outside++)
        {
            for (int inside = 0; gaps[outside] > eta && costs[outside] < best && inside < VertexCount; inside++)
            {
                if (gaps[inside] <= eta)
                    best = TryCrossing(inside, outside, eta, judge, best, y);
            }
        }

        return true;
    }

    private protected abstract void Vertex(int index, Span<double> vertex);

    /// <summary>The product of c with every vertex.</summary>
    private protected abstract void Heights(ReadOnlySpan<double> c, Span<double> heights);

    private protected override void Prepare(Binding binding)
    {
        gaps = new double[VertexCount];
        costs = new double[VertexCount];
        first = new double[Size];
        second = new double[Size];
    }

    /// <summary>
    /// Takes the point where an edge leaves the eta-active part, if that is better; returns the best cost.
    /// </summary>

    private double TryCrossing(int inside, int outside, double eta, PieceJudge judge, double best, Span<double> y)
    {
        double share = (eta - gaps[inside]) / (gaps[outside] - gaps[inside]);
        Vertex(inside, first);
        Vertex(outside, second);
        Vec.Scale(1 - share, first);
        Vec.AddScaled(share, second, first);
        double cost = judge.Cost(first, eta);
        if (cost < best)
            first.CopyTo(y);
        return Math.Min(cost, best);
    }
}
