namespace DcOpt;

/// <summary>Finds out whether a term is at a kink: only then has it several pieces, and asks for a cost.</summary>
internal sealed class KinkDetector : PieceJudge
{
    public bool WasAsked { get; set; }

    public override bool IsQuadratic => false;

    public override bool TakesMixtures => false;

    public override double Cost(ReadOnlySpan<double> slope, double gap)
    {
        WasAsked = true;
        return 0;
    }

    public override void Move(ReadOnlySpan<double> slope, Span<double> displacement) => displacement.Clear();
}
