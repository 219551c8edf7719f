namespace DcOpt;

/// <summary>In outer(map(x)), rates a slope y of the outer term as the slope Jᵀy of the whole.</summary>
internal sealed class PulledBackJudge(Map map) : PieceJudge
{
    private PieceJudge judge = null!;
    private double[] point = [], slopeInX = [], move = [];

    public override bool IsQuadratic => judge.IsQuadratic;

    public override bool TakesMixtures => judge.TakesMixtures;

    /// <summary>Sets the judge of the whole term, and the point at which J is taken.</summary>
    public void Attach(PieceJudge whole, ReadOnlySpan<double> x)
    {
        if (point.Length == 0)
        {
            point = new double[x.Length];
            slopeInX = new double[x.Length];
            move = new double[x.Length];
        }

        judge = whole;
        x.CopyTo(point);
    }

    public override double Cost(ReadOnlySpan<double> slope, double gap)
    {
        map.Adjoint(point, slope, slopeInX);
        return judge.Cost(slopeInX, gap);
    }

    public override void Move(ReadOnlySpan<double> slope, Span<double> displacement)
    {
        map.Adjoint(point, slope, slopeInX);
        judge.Move(slopeInX, move);
        map.Jacobian(point).Multiply(move, displacement);
    }
}
