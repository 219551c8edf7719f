namespace DcOpt;

/// <summary>The pieces that a term offers to a judge. A single maximum of finitely many offers them all.</summary>
internal sealed class OfferedWalk(Term term) : PieceWalk
{
    private readonly Listener listener = new(term.Size);
    private readonly double[] chosen = new double[term.Size];

    public override bool Walk(ReadOnlySpan<double> x, double eta, Visitor visit)
    {
        listener.Start(visit);
        if (!term.ChoosePiece(x, eta, listener, chosen) || listener.HasGivenUp)
            return false;

        // A term with one active piece does not ask.
        return listener.WasAsked || visit(chosen, 0);
    }

    /// <summary>A judge that passes each offer on, and prefers none.</summary>
    private sealed class Listener(int size) : PieceJudge
    {
        private readonly double[] top = new double[size];
        private Visitor visitor = null!;

        public bool WasAsked { get; private set; }

        public bool HasGivenUp { get; private set; }

        public override bool IsQuadratic => false;

        public override bool TakesMixtures => false;

        public void Start(Visitor visit)
        {
            visitor = visit;
            (WasAsked, HasGivenUp) = (false, false);
        }

        public override double Cost(ReadOnlySpan<double> slope, double gap)
        {
            // The top piece is offered first, and again in its turn.
            bool isRepeat = WasAsked && slope.SequenceEqual(top);
            if (!WasAsked)
                slope.CopyTo(top);
            WasAsked = true;
            HasGivenUp = HasGivenUp || (!isRepeat && !visitor(slope, gap));
            return 0;
        }

        /// <summary>Only a term that searches among its pieces, and so does not offer them all, asks this.</summary>
        public override void Move(ReadOnlySpan<double> slope, Span<double> displacement)
        {
            HasGivenUp = true;
            displacement.Clear();
        }
    }
}
